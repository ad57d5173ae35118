package view

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"
)

// mounter shows a node's tree to the calling thread, whose mounts reach nobody else.
//
// An item is mounted on the machine's file or folder of that path. Where there is
// none, none may be made. So the nearest folder that exists is covered with the
// node's, and each of the machine's entries is mounted in that again.
type mounter struct {
	tree  *os.File
	items Items
}

func (v View) mountItems(items Items, kept []string) error {
	items = slices.DeleteFunc(slices.Clone(items), func(item Item) bool { return isBelow(item.Path, "/etc") })
	if len(items) == 0 {
		return nil
	}
	folder, err := os.Open(v.path(tree))
	if err != nil {
		return err
	}
	defer folder.Close()
	m := mounter{tree: folder, items: items}

	var hidden []entry
	for _, path := range kept {
		if !items.above(path) {
			continue
		}
		e, err := takeEntry(unix.AT_FDCWD, path)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return fmt.Errorf("keep %s: %w", path, err)
		}
		defer e.close()
		e.path = path
		hidden = append(hidden, e)
	}
	for _, path := range m.mountPoints() {
		if err := m.mount(path); err != nil {
			return fmt.Errorf("mount %s: %w", path, err)
		}
	}
	for _, e := range hidden {
		if err := errors.Join(os.MkdirAll(filepath.Dir(e.path), 0o755), e.show()); err != nil {
			return fmt.Errorf("keep %s: %w", e.path, err)
		}
	}
	return nil
}

// mountPoints returns the places of the machine that the tree is mounted on, outermost first.
func (m mounter) mountPoints() (paths []string) {
	for _, item := range m.items {
		if !m.items.above(item.Path) {
			paths = append(paths, m.mountPointOf(item.Path))
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

func (m mounter) mountPointOf(path string) string {
	for ; path != "/"; path = filepath.Dir(path) {
		var own unix.Stat_t
		_ = unix.Fstatat(int(m.tree.Fd()), "."+path, &own, unix.AT_SYMLINK_NOFOLLOW) // mount reports one that is missing
		if machines, err := os.Lstat(path); err == nil && machines.IsDir() == (own.Mode&unix.S_IFMT == unix.S_IFDIR) {
			break
		}
	}
	return path
}

func (m mounter) mount(path string) error {
	if m.items.at(path) {
		return m.bind(path)
	}
	covered, err := os.Open(path)
	if err != nil {
		return err
	}
	defer covered.Close()
	names, err := covered.Readdirnames(-1)
	if err != nil {
		return err
	}
	if err := m.bind(path); err != nil {
		return err
	}
	removeMountPoints(path, names)
	for _, name := range names {
		if err := m.uncover(covered, path, name); err != nil {
			return fmt.Errorf("show the machine's %s: %w", name, err)
		}
	}
	return nil
}

// bind mounts the node's own file or folder at its path.
func (m mounter) bind(path string) error {
	own, err := unix.OpenTree(int(m.tree.Fd()), "."+path, unix.OPEN_TREE_CLONE|unix.OPEN_TREE_CLOEXEC|unix.AT_SYMLINK_NOFOLLOW)
	if err != nil {
		return err
	}
	defer unix.Close(own)
	if err := unix.MoveMount(own, "", unix.AT_FDCWD, path, unix.MOVE_MOUNT_F_EMPTY_PATH); err != nil {
		return err
	}
	if path == "/" { // a thread does not see a mount on its own root
		if err := errors.Join(unix.Fchdir(own), unix.Chroot(".")); err != nil {
			return err
		}
	}
	// The tree lies in /run, where many systems let nothing be executed.
	return unix.Mount("", path, "", unix.MS_REMOUNT|unix.MS_BIND|unix.MS_NOSUID|unix.MS_NODEV, "")
}

// uncover shows an entry of a covered folder again, unless the node has its own.
func (m mounter) uncover(covered *os.File, folder, name string) error {
	path := filepath.Join(folder, name)
	if m.items.at(path) {
		return nil
	}
	e, err := takeEntry(int(covered.Fd()), name)
	if err == nil {
		defer e.close()
		e.path = path
		err = e.show()
	}
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
		return nil // it has just gone, or the user could not have used it
	}
	return err
}

// entry is a file, folder or link of the machine's, held so that it can be shown elsewhere.
type entry struct {
	path string
	// link is the target of a link. Anything else has a detached mount.
	link  string
	mount int
	isDir bool
}

func takeEntry(folder int, name string) (entry, error) {
	target := make([]byte, unix.PathMax)
	if n, err := unix.Readlinkat(folder, name, target); err == nil {
		return entry{link: string(target[:n])}, nil
	}
	mount, err := unix.OpenTree(folder, name, unix.OPEN_TREE_CLONE|unix.OPEN_TREE_CLOEXEC|unix.AT_RECURSIVE|unix.AT_NO_AUTOMOUNT)
	if err != nil {
		return entry{}, err
	}
	var info unix.Stat_t
	err = unix.Fstat(mount, &info) // it fails for another user's FUSE mount, which is a folder
	return entry{mount: mount, isDir: err != nil || info.Mode&unix.S_IFMT == unix.S_IFDIR}, nil
}

func (e entry) close() {
	if e.link == "" {
		_ = unix.Close(e.mount)
	}
}

// show puts the entry at its path, which lies in a folder of the node's own. Where
// the node has something of another type, that stays.
func (e entry) show() error {
	var err error
	switch {
	case e.link != "":
		err = os.Symlink(e.link, e.path)
	case e.isDir:
		err = unix.Mkdir(e.path, mountPointMode)
	default:
		err = unix.Mknod(e.path, unix.S_IFREG|mountPointMode, 0)
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	info, err := os.Lstat(e.path)
	if err != nil || e.link != "" || info.IsDir() != e.isDir || info.Mode().Type() == fs.ModeSymlink {
		return err
	}
	return unix.MoveMount(e.mount, "", unix.AT_FDCWD, e.path, unix.MOVE_MOUNT_F_EMPTY_PATH)
}

// mountPointMode is that of what was made only to be mounted on, and sets it apart from the node's own files.
const mountPointMode = 0

func isMountPoint(info fs.FileInfo) bool {
	return info.Mode().Perm() == mountPointMode && (info.IsDir() || info.Size() == 0)
}

// removeMountPoints removes those in a folder for which the machine no longer has an entry.
func removeMountPoints(folder string, needed []string) {
	slices.Sort(needed)
	entries, _ := os.ReadDir(folder)
	for _, e := range entries {
		if _, found := slices.BinarySearch(needed, e.Name()); found {
			continue
		}
		if info, err := e.Info(); err == nil && isMountPoint(info) {
			_ = os.Remove(filepath.Join(folder, e.Name())) // another program may have been quicker
		}
	}
}
