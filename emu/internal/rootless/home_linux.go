package rootless

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"emu/emu/internal/process"
	"emu/emu/internal/state"
)

const holderSlot process.Slot = 0

// home is the folder through which a user's commands find the holder. Each
// holds a shared lock on it, so whoever gets it alone may end the namespace.
type home struct {
	path string
	dir  *os.File
}

func flock(fd, how int) error {
	for {
		if err := unix.Flock(fd, how); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

func openHome(path string, create bool) (*home, error) {
	path, err := filepath.Abs(path)
	for err == nil {
		if create {
			if err := os.Mkdir(path, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
				return nil, err
			}
		}
		var h *home
		if h, err = lockHome(path, unix.LOCK_SH); err == nil {
			return h, nil
		} else if create && errors.Is(err, fs.ErrNotExist) { // the last command has just removed it
			err = nil
		}
	}
	return nil, err
}

func lockHome(path string, how int) (*home, error) {
	named, err := os.Lstat(path)
	if err != nil {
		return nil, err
	}
	if !named.IsDir() || named.Mode().Perm() != 0o700 || int(named.Sys().(*syscall.Stat_t).Uid) != os.Geteuid() {
		return nil, fmt.Errorf("%s is not a folder that only you can use; remove it, or set %s to another path", path, process.RootlessVariable)
	}
	dir, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if err = flock(int(dir.Fd()), how); err == nil {
		held, _ := dir.Stat()
		if now, _ := os.Lstat(path); os.SameFile(held, named) && os.SameFile(held, now) {
			return &home{path, dir}, nil
		}
		err = fs.ErrNotExist
	}
	return nil, errors.Join(err, dir.Close())
}

// member returns a process in the user's namespaces, or 0. If the holder was
// killed, a daemon serves. If none is left, so is nothing of any lab but users'
// commands, which it ends as `down` would have.
func (h *home) member() (int, error) {
	if pid, err := process.Holder(h.path, holderSlot); err != nil || pid != 0 {
		return pid, err
	}
	survivors := process.Rootless(h.path)
	for pid, owner := range survivors {
		if owner.Role == process.Daemon || owner.Role == process.Relay {
			return pid, nil
		}
	}
	var err error
	for _, owner := range survivors {
		err = errors.Join(err, process.End(owner.Mark, func(process.Owner) bool { return true }))
	}
	return 0, err
}

// leave ends the holder if no lab and no other command is left.
func (h *home) leave() {
	_ = h.dir.Close()
	alone, err := lockHome(h.path, unix.LOCK_EX|unix.LOCK_NB)
	if err != nil {
		return
	}
	defer alone.dir.Close()
	pid, err := h.member()
	if err != nil || pid != 0 && hasLabs(fmt.Sprintf("/proc/%d/root", pid)) {
		return
	}
	if process.EndService(h.path, holderSlot) == nil {
		h.remove()
	}
}

func hasLabs(root string) bool {
	_, err := os.Stat(root + state.Root)
	return !errors.Is(err, fs.ErrNotExist)
}

// remove leaves a folder that holds anything of the user's.
func (h *home) remove() {
	_ = os.Remove(h.path + "/start")
	process.RemoveFiles(h.path)
	_ = os.Remove(h.path)
}

// Hold is the holder's main function. It ends by itself if the command that
// should have ended it was killed.
func Hold(args []string) int {
	process.Ready(nil)
	for {
		time.Sleep(2 * time.Second)
		if hasLabs("") {
			continue
		}
		if h, err := lockHome(args[0], unix.LOCK_EX|unix.LOCK_NB); errors.Is(err, fs.ErrNotExist) {
			return 0
		} else if err == nil && !hasLabs("") {
			h.remove()
			return 0
		} else if err == nil {
			_ = h.dir.Close()
		}
	}
}
