package view

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Item is a file or folder that a node has in place of the machine's.
type Item struct {
	// Target is the path as the user wrote it, and Path is where the machine's links lead from there.
	Target string `json:"target"`
	Path   string `json:"path"`
	// Source is what it is a copy of, and Digest sums up what that held. A private folder has neither.
	Source string `json:"source,omitempty"`
	Digest string `json:"digest,omitempty"`
}

// Items are sorted by path, so a folder comes before what lies in it.
type Items []Item

// Has reports whether the list holds the same content at the same place.
func (items Items) Has(item Item) bool {
	return slices.ContainsFunc(items, func(other Item) bool { return other.Path == item.Path && other.Digest == item.Digest })
}

// Same reports whether two lists give a node the same view.
func (items Items) Same(others Items) bool {
	return slices.EqualFunc(items, others, func(a, b Item) bool { return a.Path == b.Path && a.Digest == b.Digest })
}

// at reports whether an item has exactly this path.
func (items Items) at(path string) bool {
	return slices.ContainsFunc(items, func(item Item) bool { return item.Path == path })
}

// above reports whether a path lies inside an item.
func (items Items) above(path string) bool {
	return slices.ContainsFunc(items, func(item Item) bool { return isBelow(path, item.Path) })
}

// below reports whether an item lies inside a path.
func (items Items) below(path string) bool {
	return slices.ContainsFunc(items, func(item Item) bool { return isBelow(item.Path, path) })
}

// isBelow reports whether a clean path lies strictly inside a folder.
func isBelow(path, folder string) bool {
	return path != folder && strings.HasPrefix(path, strings.TrimSuffix(folder, "/")+"/")
}

// ReadItems returns the items for a node's files, by target, and its private
// folders. It reads every source, and changes nothing.
func ReadItems(files map[string]string, private []string, host Host) (Items, error) {
	var given Items
	for _, target := range private {
		given = append(given, Item{Target: filepath.Clean(target)})
	}
	for _, target := range slices.Sorted(maps.Keys(files)) {
		item, err := readCopy(filepath.Clean(target), files[target])
		if err != nil {
			return nil, fmt.Errorf("the source of %s: %w", target, err)
		}
		given = append(given, item)
	}
	slices.SortStableFunc(given, func(a, b Item) int { return strings.Count(a.Target, "/") - strings.Count(b.Target, "/") })
	var items Items
	for _, item := range given {
		item.Path = items.resolve(item.Target, maxLinks)
		if item.Source == "" && items.Has(item) { // as /run and /var/run
			continue
		}
		if err := items.admit(item, host); err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	slices.SortFunc(items, func(a, b Item) int { return strings.Compare(a.Path, b.Path) })
	return items, nil
}

func readCopy(target, source string) (Item, error) {
	source, err := filepath.Abs(source)
	if err != nil {
		return Item{}, err
	}
	source, err = filepath.EvalSymlinks(source)
	if err != nil {
		return Item{}, err
	}
	digest, err := digestOf(source)
	return Item{Target: target, Source: source, Digest: digest}, err
}

// maxLinks is how many symbolic links the kernel follows in one path.
const maxLinks = 40

// resolve follows the machine's links in a path, as far as the node would see
// them. A link under /etc that is itself the target is to be replaced, and so stays.
func (items Items) resolve(target string, links int) string {
	path := "/"
	names := strings.Split(target, "/")[1:]
	for i, name := range names {
		folder := path
		path = filepath.Join(folder, name)
		rest := filepath.Join(names[i+1:]...)
		next, err := os.Readlink(path)
		if err != nil || links == 0 || items.above(path) || rest == "" && isBelow(path, "/etc") {
			continue
		}
		if !filepath.IsAbs(next) {
			next = filepath.Join(folder, next)
		}
		return items.resolve(filepath.Join(next, rest), links-1)
	}
	return path
}

// admit fails if an item cannot join the others, or would hide what a node needs.
func (items Items) admit(item Item, host Host) error {
	if slices.Contains([]string{"/", "/etc", "/dev"}, item.Path) {
		return fmt.Errorf("a node cannot do without the machine's %s; name the files or folders in it", item.Path)
	}
	for _, folder := range append([]string{"/proc", "/sys", "/etc/netns"}, host.Kept...) {
		if item.Path == folder || isBelow(item.Path, folder) {
			return fmt.Errorf("%s cannot be a node's own, since emu needs %s; choose another path", item.Target, folder)
		}
	}
	for _, other := range items {
		if other.Path == item.Path {
			return fmt.Errorf("%s and %s are one place on this machine; leave one out", other.Target, item.Target)
		}
		if other.isFile() && isBelow(item.Path, other.Path) || item.isFile() && isBelow(other.Path, item.Path) {
			return fmt.Errorf("of %s and %s, one is a file and the other lies inside it; leave one out", other.Target, item.Target)
		}
	}
	if items.above(item.Path) {
		return nil
	}
	return item.checkKind()
}

// checkKind fails if a file would hide one of the machine's folders, or a private folder one of its files.
func (item Item) checkKind() error {
	info, err := os.Stat(item.Path)
	exists := err == nil
	switch {
	case exists && info.IsDir() && item.isFile():
		return fmt.Errorf("%s is a folder, and its source a file; write %s", item.Target, filepath.Join(item.Target, filepath.Base(item.Source)))
	case exists && !info.IsDir() && item.Source == "":
		return fmt.Errorf("%s is a file, and private makes folders; give the node a copy with files", item.Target)
	}
	return nil
}

func (item Item) isFile() bool {
	info, err := os.Stat(item.Source)
	return err == nil && !info.IsDir()
}

// digestOf sums up the names, modes and contents of a file or folder.
func digestOf(source string) (string, error) {
	sum := sha256.New()
	err := filepath.Walk(source, func(path string, info fs.FileInfo, err error) error {
		if err != nil {
			return err
		}
		fmt.Fprintf(sum, "%q %v\n", strings.TrimPrefix(path, source), info.Mode())
		switch info.Mode().Type() {
		case fs.ModeDir:
			return nil
		case fs.ModeSymlink:
			target, err := os.Readlink(path)
			fmt.Fprintf(sum, "%q\n", target)
			return err
		case 0:
			fmt.Fprintln(sum, info.Size())
			return readInto(sum, path)
		}
		return fmt.Errorf("%s is no file, folder or link, and cannot be copied", path)
	})
	return fmt.Sprintf("%x", sum.Sum(nil)), err
}

func readInto(w io.Writer, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(w, file)
	return errors.Join(err, file.Close())
}
