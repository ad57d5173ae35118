package view

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

var (
	// emptied are the folders in which a throwaway root has nothing of the machine's.
	emptied = []string{"/dev", "/run", "/tmp"}
	// replaced are those that it gets from elsewhere.
	replaced = []string{"/etc", "/proc", "/sys"}
	// devices are all that it has of the machine's. None stores anything.
	devices = []string{"null", "zero", "full", "random", "urandom", "tty", "ptmx", "net/tun", "ppp"}
)

// MakeRoot gives the calling process a throwaway root. It must be the first of
// a PID namespace, with mounts of its own that include the node's /etc.
// The folder dir is in view even if it lies in one that starts empty.
func (v View) MakeRoot(dir string) error {
	unix.Umask(0)
	if err := unix.Mount("", "/", "", unix.MS_PRIVATE|unix.MS_REC, ""); err != nil {
		return fmt.Errorf("keep mounts from the host: %w", err)
	}
	if err := os.RemoveAll(v.path(layers)); err != nil {
		return err
	}
	b := rootBuilder{folder: v.path(layers), root: v.path(layers, "root")}
	// What a script opens to all in its root must stay closed to the machine's users.
	if err := errors.Join(os.Mkdir(b.folder, 0o700), makeDirs(b.root)); err != nil {
		return err
	}
	if err := b.showMounts(); err != nil {
		return err
	}
	if err := b.mountOwn(v.path(merged)); err != nil {
		return err
	}
	if err := b.showEmptied(dir); err != nil {
		return fmt.Errorf("show %s: %w", dir, err)
	}
	if err := pivot(b.root); err != nil {
		return fmt.Errorf("change to the new root: %w", err)
	}
	return addServices()
}

// rootBuilder puts a tree of mounts together at root, and keeps what is written to them in folder.
type rootBuilder struct {
	folder, root string
	layers       int
}

func isInAny(path string, folders []string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return path == folder || isBelow(path, folder) })
}

// showMounts shows each of the machine's file systems, since an overlay does not reach into another.
func (b *rootBuilder) showMounts() error {
	paths, err := machineMounts()
	if err != nil {
		return err
	}
	paths = append(paths, "/")
	slices.Sort(paths)
	for _, path := range slices.Compact(paths) {
		if isInAny(path, emptied) || isInAny(path, replaced) {
			continue
		}
		if err := b.show(path); err != nil {
			return fmt.Errorf("show %s: %w", path, err)
		}
	}
	return nil
}

// show mounts a path of the machine's: copy-on-write if it can, and otherwise read-only.
func (b *rootBuilder) show(path string) error {
	target := filepath.Join(b.root, path)
	info, err := os.Stat(path)
	_, targetErr := os.Lstat(target)
	if err != nil || targetErr != nil {
		return nil // another mount hides it, or not even root may look at it
	}
	upper, err := b.newLayer(info)
	if err != nil {
		return err
	}
	if err := makeDirs(upper + ".work"); err != nil {
		return err
	}
	if err := unix.Mount("emu", target, "overlay", 0, overlayOptions(path, upper, upper+".work")); err == nil {
		return nil
	}
	if err := bind(path, target); err != nil {
		return err
	}
	return remountReadOnly(target)
}

// newLayer makes an empty folder with the mode and owner of one of the machine's.
func (b *rootBuilder) newLayer(like fs.FileInfo) (string, error) {
	b.layers++
	path := filepath.Join(b.folder, strconv.Itoa(b.layers))
	owner := like.Sys().(*syscall.Stat_t)
	return path, errors.Join(os.Mkdir(path, 0o700), os.Chown(path, int(owner.Uid), int(owner.Gid)), os.Chmod(path, like.Mode()))
}

// mountOwn mounts what does not show the machine's files. Each program mounts /sys, which depends on its network.
func (b *rootBuilder) mountOwn(etc string) error {
	for _, path := range emptied {
		info, err := os.Stat(path)
		if err != nil {
			return err
		}
		layer, err := b.newLayer(info)
		if err != nil {
			return err
		}
		if err := bind(layer, b.root+path); err != nil {
			return fmt.Errorf("mount %s: %w", path, err)
		}
	}
	if err := b.fillDev(); err != nil {
		return fmt.Errorf("make /dev: %w", err)
	}
	return errors.Join(
		unix.Mkdir(b.root+"/run/lock", 0o1777),
		bind(etc, b.root+"/etc"),
		unix.Mount("proc", b.root+"/proc", "proc", unix.MS_NOSUID|unix.MS_NODEV|unix.MS_NOEXEC, ""),
	)
}

func (b *rootBuilder) fillDev() error {
	dev := b.root + "/dev/"
	err := errors.Join(
		makeDirs(dev+"net", dev+"pts"),
		unix.Mkdir(dev+"shm", 0o1777),
		bind("/dev/pts", dev+"pts"), // which has the terminal of `emu exec`
		os.Symlink("/proc/self/fd", dev+"fd"),
	)
	for fd, name := range []string{"stdin", "stdout", "stderr"} {
		err = errors.Join(err, os.Symlink("fd/"+strconv.Itoa(fd), dev+name))
	}
	for _, name := range devices {
		var device unix.Stat_t
		if unix.Stat("/dev/"+name, &device) == nil {
			err = errors.Join(err, unix.Mknod(dev+name, device.Mode, int(device.Rdev)))
		}
	}
	return err
}

// showEmptied shows a folder of the machine's, if it lies in one that starts empty.
func (b *rootBuilder) showEmptied(dir string) error {
	dir, err := filepath.EvalSymlinks(dir)
	if err != nil || !isInAny(dir, emptied) || dir == "/run" || dir == "/dev" {
		return nil // it has gone, is in view already, or would bring back the machine's services
	}
	if err := os.MkdirAll(b.root+dir, 0o755); err != nil {
		return err
	}
	return b.show(dir)
}

// pivot makes a mount the root, and drops all that lies outside it.
func pivot(root string) error {
	if err := unix.Chdir(root); err != nil {
		return err
	}
	if err := unix.PivotRoot(".", "."); err != nil {
		return err
	}
	return unix.Unmount(".", unix.MNT_DETACH)
}
