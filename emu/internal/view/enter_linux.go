package view

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"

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
}

// shared is what a node's programs have in common, as open descriptors.
type shared struct{ uts, etc int }

// Enter gives the calling thread the view for good, and marks it and its
// descendants as the node's in that role. The thread must be locked, and in the node's network.
func (v View) Enter(host Host, role process.Role) error {
	var s shared
	done := make(chan error)
	go func() {
		runtime.LockOSThread() // for good, so that the thread ends with its namespaces
		var err error
		s, err = v.open(host, role)
		done <- err
	}()
	if err := <-done; err != nil {
		return err
	}
	defer unix.Close(s.uts)
	defer unix.Close(s.etc)
	if err := unix.Setns(s.uts, unix.CLONE_NEWUTS); err != nil {
		return fmt.Errorf("take the node's host name: %w", err)
	}
	if err := unix.Unshare(unix.CLONE_NEWNS); err != nil {
		return err
	}
	if err := unix.Mount("", "/", "", unix.MS_SLAVE|unix.MS_REC, ""); err != nil {
		return fmt.Errorf("keep mounts from the host: %w", err)
	}
	if err := coverEtc(s.etc, host.EtcNetns); err != nil {
		return fmt.Errorf("mount /etc: %w", err)
	}
	if err := mountSys(); err != nil {
		return fmt.Errorf("mount /sys: %w", err)
	}
	return nil
}

// open makes the view's mounts if they are missing. It spoils the calling thread.
func (v View) open(host Host, role process.Role) (s shared, err error) {
	if err := joinHome(host.Home); err != nil {
		return s, err
	}
	if err := makeDirs(filepath.Dir(v.path()), v.path()); err != nil {
		return s, err
	}
	lock, err := lockDir(v.path())
	if err != nil {
		return s, err
	}
	defer lock.Close()
	if _, err := os.Lstat(v.path(changes, "hosts")); err != nil { // an older emu built the lab
		if err := v.Publish(ReadNames(v.LabDir)); err != nil {
			return s, err
		}
	}
	if err := v.mountEtc(host.Rootless); err != nil {
		return s, fmt.Errorf("make the node's /etc: %w", err)
	}
	if s.uts, err = process.OpenPin(v.path(string(role)), v.Node); err != nil {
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
	dir, _ := unix.Getwd() // one that has been removed stays as it is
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
		if err := attach(names, "/etc/netns"); err != nil {
			return err
		}
	}
	if strings.HasPrefix(dir+"/", "/etc/") { // or relative paths would lead to the machine's
		return unix.Chdir(dir)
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
	if unix.Mount("sysfs", "/sys", "sysfs", 0, "") == nil {
		return nil
	}
	return unix.Mount("sysfs", "/sys", "sysfs", unix.MS_RDONLY, "")
}
