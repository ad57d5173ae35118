package main

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// isolateFiles gives the calling process, which must be in a mount namespace
// of its own, a private /proc, /sys, /etc and /run.
func isolateFiles() error {
	// Under systemd mounts are shared, and what follows would reach the host.
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""); err != nil {
		return fmt.Errorf("making mounts private: %w", err)
	}
	if err := mount("proc", "/proc", ""); err != nil {
		return err
	}
	if err := remountSys(); err != nil {
		return err
	}
	if err := overlayEtc(); err != nil {
		return err
	}
	return mount("tmpfs", "/run", "mode=755")
}

// remountSys shows the new network's interfaces, and keeps the control groups
// that container engines look for.
func remountSys() error {
	groups, openErr := unix.OpenTree(unix.AT_FDCWD, "/sys/fs/cgroup", unix.OPEN_TREE_CLONE|unix.OPEN_TREE_CLOEXEC|unix.AT_RECURSIVE)
	if err := mount("sysfs", "/sys", ""); err != nil {
		return err
	}
	if openErr != nil {
		return nil // only tests with containers need the control groups
	}
	defer unix.Close(groups)
	return unix.MoveMount(groups, "", unix.AT_FDCWD, "/sys/fs/cgroup", unix.MOVE_MOUNT_F_EMPTY_PATH)
}

// overlayEtc makes changes to /etc go to memory. It keeps them in a tmpfs on
// /run, which the caller then hides under another.
func overlayEtc() error {
	// These are often links into /run or, in a container, mounts of their own,
	// which an overlay does not show.
	copies := map[string][]byte{}
	for _, name := range []string{"/etc/hosts", "/etc/hostname", "/etc/resolv.conf"} {
		if data, err := os.ReadFile(name); err == nil {
			copies[name] = data
		}
	}

	if err := mount("tmpfs", "/run", ""); err != nil {
		return err
	}
	for _, dir := range []string{"/run/upper", "/run/work"} {
		if err := os.Mkdir(dir, 0o755); err != nil {
			return err
		}
	}
	if err := mount("overlay", "/etc", "lowerdir=/etc,upperdir=/run/upper,workdir=/run/work"); err != nil {
		return err
	}

	for name, data := range copies {
		if err := os.RemoveAll(name); err != nil {
			return err
		}
		if err := os.WriteFile(name, data, 0o644); err != nil {
			return err
		}
	}
	// The host's own labs must not show through.
	return os.RemoveAll("/etc/netns")
}

func mount(fstype, dir, options string) error {
	if err := unix.Mount(fstype, dir, fstype, unix.MS_NOSUID|unix.MS_NODEV, options); err != nil {
		return fmt.Errorf("mounting %s on %s: %w", fstype, dir, err)
	}
	return nil
}
