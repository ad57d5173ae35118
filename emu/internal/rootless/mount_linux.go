package rootless

import (
	"fmt"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"

	"emu/emu/internal/process"
)

// makeOwnRun mounts a /run that leads to the folder of a user's labs.
func makeOwnRun(home string) error {
	if err := mountOwnRun(); err != nil {
		return err
	}
	_ = os.Remove(process.RootlessLink) // the mirror of an outer namespace's
	return os.Symlink(home, process.RootlessLink)
}

// mountOwnRun covers /run with a copy that lacks the host's labs and can be written to.
func mountOwnRun() error {
	hostRun, err := os.Open("/run")
	if err != nil {
		return err
	}
	defer hostRun.Close()
	entries, err := hostRun.ReadDir(-1)
	if err != nil {
		return err
	}
	if err := unix.Mount("tmpfs", "/run", "tmpfs", unix.MS_NOSUID|unix.MS_NODEV, "mode=755"); err != nil {
		return Forbidden(fmt.Errorf("mount /run: %w", err))
	}
	for _, entry := range entries {
		if entry.Name() == "emu" || entry.Name() == "netns" {
			continue
		}
		// The open descriptor still leads to the covered folder.
		from := fmt.Sprintf("/proc/self/fd/%d/%s", hostRun.Fd(), entry.Name())
		_ = mirror(entry, from, "/run/"+entry.Name()) // a lab works without it
	}
	return nil
}

// mirror makes a file, folder or link appear at a second path.
func mirror(entry fs.DirEntry, from, to string) error {
	if entry.Type() == fs.ModeSymlink {
		target, err := os.Readlink(from)
		if err != nil {
			return err
		}
		return os.Symlink(target, to)
	}
	var err error
	if entry.IsDir() {
		err = os.Mkdir(to, 0o755)
	} else {
		err = os.WriteFile(to, nil, 0o644)
	}
	if err != nil {
		return err
	}
	return unix.Mount(from, to, "", unix.MS_BIND|unix.MS_REC, "")
}
