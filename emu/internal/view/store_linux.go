package view

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// store is a folder that a node sees at a path. The node may have put links in
// it, and none of them can lead a write out to the machine.
type store struct {
	root *os.Root
	at   string
}

// name turns a path as the node sees it into one within the store.
func (s store) name(path string) string { return "./" + strings.TrimPrefix(path, s.at) }

// clear removes what lies at a path, but for the kept items within it. A folder
// stays if its inode is to be kept, since running programs have it mounted.
func (s store) clear(path string, kept Items, keepInode bool) error {
	info, err := s.root.Lstat(s.name(path))
	if err != nil || kept.at(path) {
		return nil // there is nothing to remove
	}
	if !info.IsDir() || !keepInode && !kept.below(path) {
		return s.root.RemoveAll(s.name(path))
	}
	entries, err := fs.ReadDir(s.root.FS(), filepath.Clean(s.name(path)))
	for _, entry := range entries {
		err = errors.Join(err, s.clear(filepath.Join(path, entry.Name()), kept, false))
	}
	return err
}

// makeFolder makes a folder and those that lead to it. A new one has the mode and
// owner of the machine's, since programs expect those of /tmp or /run/frr.
func (s store) makeFolder(path string) error {
	if path == s.at {
		return nil
	}
	if err := s.makeFolder(filepath.Dir(path)); err != nil {
		return err
	}
	name := s.name(path)
	existing, err := s.root.Lstat(name)
	if err == nil && existing.IsDir() && !isMountPoint(existing) {
		return nil
	}
	if err == nil && !existing.IsDir() {
		if err := s.root.Remove(name); err != nil {
			return err
		}
	}
	if err := s.root.MkdirAll(name, 0o700); err != nil {
		return err
	}
	info, err := os.Stat(path)
	if err != nil || !info.IsDir() {
		return s.root.Chmod(name, 0o755)
	}
	s.chown(path, info)
	return s.root.Chmod(name, info.Mode())
}

func (s store) chown(path string, like fs.FileInfo) {
	owner := like.Sys().(*syscall.Stat_t)
	_ = s.root.Lchown(s.name(path), int(owner.Uid), int(owner.Gid)) // without root, all is the user's
}

// copying says how a file or folder is brought into a store.
type copying struct {
	from, to string
	// around are the items whose places are left alone.
	around Items
	// faithful keeps owners, and passes over what cannot be read or copied. It is
	// for what was in the node's view before, where a user's source must be whole.
	faithful bool
}

func (s store) copy(c copying) error {
	return filepath.Walk(c.from, func(from string, info fs.FileInfo, err error) error {
		to := c.to + strings.TrimPrefix(from, c.from)
		if err == nil && to != c.to && c.around.at(to) {
			if info.IsDir() {
				return fs.SkipDir
			}
			return nil
		}
		if err == nil {
			err = s.copyOne(from, to, info)
		}
		if err == nil && c.faithful {
			s.chown(to, info)
		}
		if c.faithful && (errors.Is(err, fs.ErrPermission) || errors.Is(err, fs.ErrNotExist)) {
			return nil
		}
		return err
	})
}

func (s store) copyOne(from, to string, info fs.FileInfo) error {
	name := s.name(to)
	switch info.Mode().Type() {
	case fs.ModeDir:
		if err := s.root.MkdirAll(name, 0o700); err != nil {
			return err
		}
		return s.root.Chmod(name, info.Mode()&(fs.ModePerm|fs.ModeSticky))
	case fs.ModeSymlink:
		target, err := os.Readlink(from)
		if err != nil {
			return err
		}
		return s.root.Symlink(target, name)
	case 0:
		file, err := s.root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if err != nil {
			return err
		}
		// The copy may be root's, so it never has a set-user-id bit.
		return errors.Join(readInto(file, from), file.Chmod(info.Mode().Perm()), file.Close())
	}
	return nil
}
