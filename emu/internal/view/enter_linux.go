package view

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"golang.org/x/sys/unix"

	"emu/emu/internal/process"
)

// Host is what a program's starter knows of the machine. The program cannot find
// it out, since its environment is the user's to replace.
type Host struct {
	// Home is the result of [process.Home].
	Home string
	// EtcNetns is the folder that the node sees as /etc/netns.
	EtcNetns string
	Rootless bool
	// Kept are emu's own paths, which stay in view inside a private folder.
	Kept []string
	// Nested is set if the starter is itself in a node, whose view must not be passed on.
	Nested bool
}

// shared is what a node's programs have in common.
type shared struct {
	// uts and etc are open descriptors.
	uts, etc int
	items    Items
}

// Enter gives the calling thread the view for good, and marks it and its
// descendants as the node's in that role. The thread must be locked, and in the node's network.
func (v View) Enter(host Host, role process.Role) error {
	var s shared
	err := v.WithEtc(host, func() (err error) {
		s, err = v.open(role)
		return err
	})
	if err != nil {
		return err
	}
	defer unix.Close(s.uts)
	defer unix.Close(s.etc)
	if err := unix.Setns(s.uts, unix.CLONE_NEWUTS); err != nil {
		return fmt.Errorf("take the node's host name: %w", err)
	}
	dir, _ := unix.Getwd() // one that has been removed stays as it is
	if host.Nested {
		if err := joinHome(host.Home); err != nil {
			return err
		}
		_ = unix.Chdir(dir) // only the starter's node may have it
	}
	if err := unix.Unshare(unix.CLONE_NEWNS); err != nil {
		return err
	}
	if err := unix.Mount("", "/", "", unix.MS_SLAVE|unix.MS_REC, ""); err != nil {
		return fmt.Errorf("keep mounts from the host: %w", err)
	}
	return v.mountAll(s, host, dir)
}

// mountAll leaves the thread in the folder that has the name dir in the view, so that
// relative paths lead to the node's files. If the view hides it, the thread stays where it was.
func (v View) mountAll(s shared, host Host, dir string) error {
	if err := coverEtc(s.etc, host.EtcNetns); err != nil {
		return fmt.Errorf("mount /etc: %w", err)
	}
	if err := mountSys(); err != nil {
		return fmt.Errorf("mount /sys: %w", err)
	}
	here, hereErr := unix.Open(".", unix.O_PATH|unix.O_CLOEXEC, 0)
	if hereErr == nil {
		defer unix.Close(here)
	}
	if err := v.mountItems(s.items, host.Kept); err != nil {
		return err
	}
	// Inside an item, a folder may exist only to lead to a path that is kept.
	leadsToKept := slices.ContainsFunc(host.Kept, func(kept string) bool { return isBelow(kept, dir) })
	hidden := leadsToKept && s.items.above(dir)
	if !hidden {
		if err := unix.Chdir(dir); err == nil {
			return nil
		}
	}
	if hereErr != nil {
		return nil // there is nowhere to go back to
	}
	return unix.Fchdir(here)
}

// WithEtc runs f with the view locked and its /etc mounted, on a thread that ends afterwards.
func (v View) WithEtc(host Host, f func() error) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread() // for good, so that the thread ends with its namespaces
		done <- v.prepare(host, f)
	}()
	return <-done
}

// prepare makes the node's /etc if it is missing, and then runs f.
func (v View) prepare(host Host, f func() error) error {
	if err := joinHome(host.Home); err != nil {
		return err
	}
	if err := makeDirs(filepath.Dir(v.path()), v.path()); err != nil {
		return err
	}
	lock, err := lockDir(v.path())
	if err != nil {
		return err
	}
	defer lock.Close()
	if _, err := os.Lstat(v.path(changes, "hosts")); err != nil { // the lab is large, or an older emu built it
		if err := v.Publish(ReadNames(v.LabDir)); err != nil {
			return err
		}
	}
	if err := v.mountEtc(host.Rootless); err != nil {
		return fmt.Errorf("make the node's /etc: %w", err)
	}
	return f()
}

func (v View) open(role process.Role) (s shared, err error) {
	s.items, err = v.Items()
	if err != nil {
		return s, err
	}
	s.uts, err = process.OpenPin(v.path(string(role)), v.Node)
	if err != nil {
		return s, err
	}
	s.etc, err = unix.OpenTree(unix.AT_FDCWD, v.path(merged), unix.OPEN_TREE_CLONE|unix.OPEN_TREE_CLOEXEC)
	return s, err
}

// joinHome moves the thread to where all of emu's commands see what it mounts.
func joinHome(home string) error {
	if home == "" {
		return nil
	}
	mounts, err := os.Open(home + "/ns/mnt")
	if err != nil {
		return err
	}
	defer mounts.Close()
	if err := unix.Unshare(unix.CLONE_FS); err != nil {
		return err
	}
	return unix.Setns(int(mounts.Fd()), unix.CLONE_NEWNS)
}

func coverEtc(etc int, etcNetns string) error {
	// The machine's folder stays in view, for emu and `ip netns` run inside a node.
	names, err := unix.OpenTree(unix.AT_FDCWD, etcNetns, unix.OPEN_TREE_CLONE|unix.OPEN_TREE_CLOEXEC)
	if err != nil && !errors.Is(err, unix.ENOENT) {
		return err
	}
	hasNames := err == nil
	if hasNames {
		defer unix.Close(names)
	}
	if err := attach(etc, "/etc"); err != nil {
		return err
	}
	if hasNames {
		return attach(names, "/etc/netns")
	}
	return nil
}

// attach mounts a detached tree, such that mounts upon it reach nobody else.
func attach(tree int, path string) error {
	if err := unix.MoveMount(tree, "", unix.AT_FDCWD, path, unix.MOVE_MOUNT_F_EMPTY_PATH); err != nil {
		return err
	}
	return unix.Mount("", path, "", unix.MS_PRIVATE, "")
}

// mountSys is needed because /sys/class/net shows the namespace of whoever mounted it.
func mountSys() error {
	_ = unix.Unmount("/sys", unix.MNT_DETACH) // one that cannot be removed is covered
	if err := unix.Mount("sysfs", "/sys", "sysfs", 0, ""); err == nil {
		return nil
	}
	return unix.Mount("sysfs", "/sys", "sysfs", unix.MS_RDONLY, "")
}
