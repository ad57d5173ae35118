package view

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"emu/emu/internal/process"
)

// spaceOptions bound all that a node with a throwaway root can write.
const spaceOptions = "size=1g,nr_inodes=256k,mode=755"

// CheckThrowaway fails if this process cannot make a throwaway root.
func CheckThrowaway() error {
	// In a user namespace the kernel overlays no folder that has mounts below it.
	users, err := os.ReadFile("/proc/self/uid_map")
	if err == nil && !slices.Equal(strings.Fields(string(users)), []string{"0", "0", "4294967295"}) {
		return errors.New("a throwaway root needs the machine's real root, since Linux lets nobody else overlay /; run emu with sudo")
	}
	overlay, err := unix.Fsopen("overlay", unix.FSOPEN_CLOEXEC)
	if err != nil {
		return fmt.Errorf("a throwaway root needs overlayfs, which this kernel does not offer: %w", err)
	}
	return unix.Close(overlay)
}

// Bound makes the view's folder a file system of limited size. It must come before any other use of the view.
func (v View) Bound() error {
	views := filepath.Dir(v.path())
	if err := makeDirs(views, v.path()); err != nil {
		return err
	}
	var outer, own unix.Stat_t
	if err := errors.Join(unix.Stat(views, &outer), unix.Stat(v.path(), &own)); err != nil {
		return err
	}
	if outer.Dev != own.Dev {
		return nil // it is mounted already
	}
	return unix.Mount("emu", v.path(), "tmpfs", unix.MS_NOSUID, spaceOptions)
}

// EnterThrowaway is [View.Enter] for a caller in the PID namespace of a process
// that has called [View.MakeRoot]. The machine's folder shown can be read there.
func (v View) EnterThrowaway(host Host, role process.Role, shown string) error {
	dir, _ := unix.Getwd() // in place of one that has been removed, the program starts in /
	var uts int
	var own, readOnly []entry
	defer func() {
		for _, e := range slices.Concat(own, readOnly) {
			e.close()
		}
	}()
	err := v.WithEtc(host, func() (err error) {
		own, err = v.takeItems()
		if err != nil {
			return err
		}
		if e, err := takeEntry(unix.AT_FDCWD, shown); err == nil { // a node that runs nothing may have none
			e.path = shown
			readOnly = append(readOnly, e)
		}
		uts, err = process.OpenPin(v.path(string(role)), v.Node)
		return err
	})
	if err != nil {
		return err
	}
	defer unix.Close(uts)
	if err := joinInit(uts); err != nil {
		return fmt.Errorf("join the node's root: %w", err)
	}
	if err := protectKernel(); err != nil {
		return fmt.Errorf("protect the kernel's settings: %w", err)
	}
	_ = unix.Chdir(dir) // the view may lack it
	for _, e := range slices.Concat(own, readOnly) {
		if err := e.force(); err != nil {
			return fmt.Errorf("mount %s: %w", e.path, err)
		}
	}
	for _, e := range readOnly {
		if err := remountReadOnly(e.path); err != nil {
			return err
		}
	}
	_ = unix.Chdir(dir) // an item may have taken its place
	return nil
}

// takeItems returns the outermost items that the node's /etc does not hold.
func (v View) takeItems() (entries []entry, err error) {
	items, err := v.Items()
	if err != nil {
		return nil, err
	}
	for _, item := range items {
		if isBelow(item.Path, "/etc") || items.above(item.Path) {
			continue
		}
		e, err := takeEntry(unix.AT_FDCWD, v.Location(item))
		if err != nil {
			return entries, fmt.Errorf("open %s: %w", item.Target, err)
		}
		e.path = item.Path
		entries = append(entries, e)
	}
	return entries, nil
}

// force shows the entry in a throwaway root, whatever that has or lacks at its path.
func (e entry) force() error {
	if info, err := os.Lstat(e.path); err == nil && (info.IsDir() != e.isDir || info.Mode().Type() == fs.ModeSymlink) {
		if err := os.RemoveAll(e.path); err != nil {
			return err
		}
	}
	if err := makeParents(e.path); err != nil {
		return err
	}
	return e.show()
}

func makeParents(path string) error {
	parent := filepath.Dir(path)
	if parent == "/" {
		return nil
	}
	if err := makeParents(parent); err != nil {
		return err
	}
	return makeDirs(parent)
}

// joinInit gives the thread a host name, and a copy of the mounts of process 1.
func joinInit(uts int) error {
	first, err := unix.PidfdOpen(1, 0)
	if err != nil {
		return err
	}
	defer unix.Close(first)
	if err := unix.Unshare(unix.CLONE_FS); err != nil {
		return err
	}
	if err := unix.Setns(first, unix.CLONE_NEWNS|unix.CLONE_NEWIPC); err != nil {
		return err
	}
	if err := unix.Setns(uts, unix.CLONE_NEWUTS); err != nil {
		return err
	}
	return unix.Unshare(unix.CLONE_NEWNS)
}

// protectKernel leaves the thread's programs only their own network to set up.
func protectKernel() error {
	if err := mountSys(); err != nil {
		return err
	}
	for _, path := range []string{"/proc/sys/net", "/sys/devices/virtual/net"} {
		if err := bind(path, path); err != nil {
			return err
		}
	}
	for _, path := range []string{"/sys", "/proc/sys", "/proc/sysrq-trigger", "/proc/irq", "/proc/bus"} {
		err := unix.Mount(path, path, "", unix.MS_BIND|unix.MS_REC, "")
		if err == nil {
			err = remountReadOnly(path)
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return errors.Join(
		unix.Prctl(unix.PR_CAPBSET_DROP, unix.CAP_SYS_TIME, 0, 0, 0),
		unix.Prctl(unix.PR_CAPBSET_DROP, unix.CAP_SYS_MODULE, 0, 0, 0),
	)
}

func bind(from, to string) error { return unix.Mount(from, to, "", unix.MS_BIND, "") }

// remountReadOnly changes one mount, and neither its file system nor the mounts below it.
func remountReadOnly(path string) error {
	return unix.Mount("", path, "", unix.MS_REMOUNT|unix.MS_BIND|unix.MS_RDONLY, "")
}
