package view

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// unfinished is the digest of an item that is being placed or removed. It matches
// no source, so the command after a crash does that again.
const unfinished = "unfinished"

// Items returns what the node was last given.
func (v View) Items() (items Items, err error) {
	data, err := os.ReadFile(v.path(itemsFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	err = json.Unmarshal(data, &items)
	return items, err
}

func (v View) record(items Items) error {
	data, err := json.Marshal(items)
	if err != nil {
		return err
	}
	return writeWhole(v.path(itemsFile), v.path("draft"), bytes.NewReader(data), 0o600)
}

// Location returns where the machine finds an item that has been placed.
func (v View) Location(item Item) string {
	if isBelow(item.Path, "/etc") {
		return v.path(merged, item.Path[len("/etc"):])
	}
	return v.path(tree, item.Path)
}

// Place gives the node exactly these items. One that it has already stays as the
// node has made it. One that goes is set aside until [View.Settle], and comes back
// as it was if it is asked for before then.
func (v View) Place(want Items, host Host) error {
	return v.WithEtc(host, func() error {
		p, err := v.beginPlacing(want)
		if err != nil {
			return err
		}
		defer p.etc.root.Close()
		defer p.tree.root.Close()
		return p.run()
	})
}

// Settle forgets what [View.Place] has set aside.
func (v View) Settle() error { return os.RemoveAll(v.path(aside)) }

// placing is one call of Place.
type placing struct {
	View
	etc, tree store
	// Of the wanted items, the node has the kept ones and lacks the fresh. It has the gone ones besides.
	want, kept, gone, fresh Items
}

func (v View) beginPlacing(want Items) (*placing, error) {
	have, err := v.Items()
	if err != nil {
		return nil, err
	}
	if err := makeDirs(v.path(tree), v.path(aside)); err != nil {
		return nil, err
	}
	etcRoot, err := os.OpenRoot(v.path(merged))
	if err != nil {
		return nil, err
	}
	treeRoot, err := os.OpenRoot(v.path(tree))
	if err != nil {
		return nil, errors.Join(err, etcRoot.Close())
	}
	return &placing{
		View: v, etc: store{etcRoot, "/etc"}, tree: store{treeRoot, "/"}, want: want,
		kept:  slices.DeleteFunc(slices.Clone(want), func(item Item) bool { return !have.Has(item) }),
		fresh: slices.DeleteFunc(slices.Clone(want), have.Has),
		gone:  slices.DeleteFunc(have, want.Has),
	}, nil
}

func (p *placing) run() error {
	for _, item := range p.gone {
		if err := p.setAside(item); err != nil {
			return fmt.Errorf("set %s aside: %w", item.Target, err)
		}
	}
	changing := slices.Concat(p.gone, p.fresh)
	for i := range changing {
		changing[i].Digest = unfinished
	}
	if err := p.record(slices.Concat(p.kept, changing)); err != nil {
		return err
	}
	for _, item := range slices.Backward(p.gone) {
		if err := p.remove(item); err != nil {
			return fmt.Errorf("remove %s: %w", item.Target, err)
		}
	}
	for _, item := range p.fresh {
		if err := p.add(item); err != nil {
			return fmt.Errorf("make %s: %w", item.Target, err)
		}
	}
	return p.record(p.want)
}

func (p *placing) storeOf(item Item) store {
	if isBelow(item.Path, "/etc") {
		return p.etc
	}
	return p.tree
}

func (p *placing) asidePath(item Item) string {
	return p.path(aside, fmt.Sprintf("%x", sha256.Sum256([]byte(item.Digest+item.Path))))
}

func (p *placing) setAside(item Item) error {
	to := p.asidePath(item)
	if err := os.RemoveAll(to); err != nil {
		return err
	}
	if item.Digest == unfinished {
		return nil // half an item is not worth bringing back
	}
	root, err := os.OpenRoot(p.path(aside))
	if err != nil {
		return err
	}
	defer root.Close()
	return store{root, p.path(aside)}.copy(copying{from: p.Location(item), to: to, faithful: true})
}

// remove takes an item away, and puts back what it hid in a folder of the node's own.
func (p *placing) remove(item Item) error {
	if p.fresh.at(item.Path) {
		return nil
	}
	s := p.storeOf(item)
	if err := s.clear(item.Path, p.kept, false); err != nil {
		return err
	}
	hidden := p.hiddenBy(item)
	if _, err := os.Lstat(hidden); err != nil {
		return nil // it hid nothing
	}
	if err := s.makeFolder(filepath.Dir(item.Path)); err != nil {
		return err
	}
	return s.copy(copying{from: hidden, to: item.Path, around: p.kept, faithful: true})
}

// hiddenBy returns the original of what the node would have at an item's place.
// It is "" where the machine's shows by itself.
func (p *placing) hiddenBy(item Item) string {
	for _, outer := range slices.Backward(p.want) {
		if !isBelow(item.Path, outer.Path) {
			continue
		}
		if outer.Source == "" {
			return ""
		}
		return outer.Source + item.Path[len(outer.Path):]
	}
	switch {
	case item.Path == "/etc/hosts":
		return LabHosts(p.LabDir)
	case isLinkedSetting(item.Path):
		target, _ := filepath.EvalSymlinks(item.Path)
		return target
	case isBelow(item.Path, "/etc"):
		return item.Path
	}
	return ""
}

func (p *placing) add(item Item) error {
	s := p.storeOf(item)
	c := copying{from: item.Source, to: item.Path, around: p.want}
	if _, err := os.Lstat(p.asidePath(item)); err == nil {
		c.from = p.asidePath(item)
		c.faithful = true
	}
	if err := s.makeFolder(filepath.Dir(item.Path)); err != nil {
		return err
	}
	if err := s.clear(item.Path, p.kept, !item.isFile()); err != nil {
		return err
	}
	if c.from == "" {
		return s.makeFolder(item.Path)
	}
	return s.copy(c)
}
