package topo

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
)

// checkNodePath admits a place in a node that may be given other content.
func checkNodePath(name string) error {
	under := func(folder string) bool { return strings.HasPrefix(name+"/", folder+"/") }
	switch {
	case strings.ContainsFunc(name, unicode.IsControl):
		return errors.New("has a control character; remove it")
	case !path.IsAbs(name):
		return errors.New("is not an absolute path; start it with /")
	case path.Clean(name) != name:
		return fmt.Errorf("is not in its shortest form; write %q", path.Clean(name))
	case name == "/" || name == "/dev" || under("/proc") || under("/sys"):
		return errors.New("would hide what the node needs to run; choose another, such as /var/www")
	case name == "/etc":
		return errors.New("cannot be replaced whole, and each node has its own already; name the files or folders in it")
	case under("/etc/netns") || under("/run/emu") || under("/run/netns"):
		return errors.New("would hide emu's own files; choose another, such as /var/www")
	}
	return nil
}

// checkFiles checks the paths in the node, and returns the key to blame.
func (n *Node) checkFiles() (key string, err error) {
	private := map[string]bool{}
	for _, folder := range n.Private {
		if err := checkNodePath(folder); err != nil {
			return "private", fmt.Errorf("private %q %w", folder, err)
		}
		if private[folder] {
			return "private", fmt.Errorf("private has %q twice; remove one", folder)
		}
		private[folder] = true
	}
	for _, target := range slices.Sorted(maps.Keys(n.Files)) {
		if err := checkNodePath(target); err != nil {
			return "files", fmt.Errorf("files %q %w", target, err)
		}
		if n.Files[target] == "" {
			return "files", fmt.Errorf("files %q has no source; name a file or a folder to copy", target)
		}
		if private[target] {
			return "files", fmt.Errorf("%q is in both files and private; a copy is private anyway, so remove it from private", target)
		}
	}
	return "", nil
}

// checkSources looks on disk for what the node's files are copies of.
func (n *Node) checkSources() error {
	plainFiles := map[string]bool{}
	targets := slices.Sorted(maps.Keys(n.Files))
	for _, target := range targets {
		info, err := os.Stat(n.Files[target])
		if err != nil {
			return fmt.Errorf("the source of %s, %q, cannot be read: %w; create it, or correct its path", target, n.Files[target], errors.Unwrap(err))
		}
		if !info.IsDir() && !info.Mode().IsRegular() {
			return fmt.Errorf("the source of %s, %q, is neither a file nor a folder; name one that can be copied", target, n.Files[target])
		}
		plainFiles[target] = !info.IsDir()
	}
	for _, inner := range slices.Concat(targets, n.Private) {
		for outer := path.Dir(inner); outer != "/"; outer = path.Dir(outer) {
			if plainFiles[outer] {
				return fmt.Errorf("%s lies inside %s, which is a plain file; copy a folder there, or move one of the two", inner, outer)
			}
		}
	}
	return nil
}

// resolveFiles makes the sources of the nodes' files absolute. It looks for those
// that previous does not have, since a running node has its copies already.
func (t *Topology) resolveFiles(p, previous *Plan) error {
	had := map[string]map[string]string{}
	for _, n := range previous.Nodes {
		had[n.Name] = n.Files
	}
	for i := range p.Nodes {
		n := &p.Nodes[i]
		for target, source := range n.Files {
			absolute, err := filepath.Abs(inFolder(t.Dir, source))
			if err != nil {
				return t.nodeError(n.Name, "files", err)
			}
			n.Files[target] = absolute
		}
		if maps.Equal(n.Files, had[n.Name]) {
			continue
		}
		if err := n.checkSources(); err != nil {
			return t.nodeError(n.Name, "files", err)
		}
	}
	return nil
}

// inFolder returns where a path leads that is written in a folder.
func inFolder(folder, name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(folder, name)
}
