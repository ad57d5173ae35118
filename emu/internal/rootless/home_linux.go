package rootless

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"emu/emu/internal/dirlock"
	"emu/emu/internal/process"
	"emu/emu/internal/state"
)

// startFile is locked by one command at a time, until the namespace has a keeper.
const startFile = "start"

// home is the folder through which a user's commands find the keeper. Each
// holds a shared lock on it, so whoever gets it alone may end the namespace.
type home struct {
	path string
	dir  *os.File
}

// openHome takes a shared lock on the folder, and makes it if asked to.
func openHome(path string, create bool) (*home, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	for {
		if create {
			if err := os.Mkdir(path, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
				return nil, err
			}
		}
		h, err := lockHome(path, dirlock.Shared)
		removedMeanwhile := create && errors.Is(err, fs.ErrNotExist)
		if !removedMeanwhile {
			return h, err
		}
	}
}

// lockHome refuses a folder that another user could have made or written to.
func lockHome(path string, lock func(path string) (*os.File, error)) (*home, error) {
	// Before the lock, since a stranger could hold that for ever.
	if err := checkPrivate(path); err != nil {
		return nil, err
	}
	dir, err := lock(path)
	if err != nil {
		return nil, err
	}
	// And after it, since the folder may have been replaced in between.
	if err := checkPrivate(path); err != nil {
		return nil, errors.Join(err, dir.Close())
	}
	return &home{path: path, dir: dir}, nil
}

func checkPrivate(path string) error {
	info, err := os.Lstat(path)
	if err != nil {
		return err
	}
	owner := int(info.Sys().(*syscall.Stat_t).Uid)
	if !info.IsDir() || info.Mode().Perm() != 0o700 || owner != os.Geteuid() {
		return fmt.Errorf("%s is not a folder that only you can use; remove it, or set %s to another path", path, process.RootlessVariable)
	}
	return nil
}

// member returns a process in the user's namespaces, or 0. If the keeper was
// killed, a daemon or a relay will do. If there is none, the labs are lost, and
// member ends the users' commands that remain, as `down` would have.
func (h *home) member() (int, error) {
	if pid, err := process.Holder(h.path, process.KeeperSlot); err != nil || pid != 0 {
		return pid, err
	}
	for pid, owner := range process.Rootless(h.path) {
		if process.Plays(pid, owner.Role) && slices.Contains([]process.Role{process.Daemon, process.Pack, process.Relay}, owner.Role) {
			return pid, nil
		}
	}
	return 0, process.EndLost(h.path, state.Root)
}

// leave ends the keeper if no lab and no other command is left.
func (h *home) leave() {
	_ = h.dir.Close()
	alone, err := lockHome(h.path, dirlock.TryExclusive)
	if err != nil {
		return
	}
	defer alone.dir.Close()
	pid, err := h.member()
	if err != nil || pid != 0 && hasLabs(fmt.Sprintf("/proc/%d/root", pid)) {
		return
	}
	err = process.EndService(h.path, process.KeeperSlot)
	if err == nil {
		h.remove()
	}
}

// hasLabs looks into the file tree under root.
func hasLabs(root string) bool {
	_, err := os.Stat(root + state.Root)
	return !errors.Is(err, fs.ErrNotExist)
}

// remove deletes emu's files, and the folder too unless the user has put something there.
func (h *home) remove() {
	_ = os.Remove(filepath.Join(h.path, startFile))
	process.RemoveFiles(h.path)
	_ = os.Remove(h.path)
}

// Hold is the keeper's main function. It ends by itself if the command that
// should have ended it was killed.
func Hold(args []string) int {
	path := args[0]
	process.Ready(nil)
	for {
		time.Sleep(2 * time.Second)
		if removeIfUnused(path) {
			return 0
		}
	}
}

// removeIfUnused removes the folder if no lab and no command is left, and
// reports whether the folder has gone.
func removeIfUnused(path string) bool {
	if hasLabs("") {
		return false
	}
	h, err := lockHome(path, dirlock.TryExclusive)
	if err != nil {
		return errors.Is(err, fs.ErrNotExist)
	}
	defer h.dir.Close()
	if hasLabs("") { // a command made one just before the lock was taken
		return false
	}
	h.remove()
	return true
}
