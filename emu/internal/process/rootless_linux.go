package process

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// RootlessVariable names the folder of a user's rootless labs. Every process of
// those labs has it.
const RootlessVariable = "EMU_ROOTLESS"

// IsRootless reports whether this process is inside a user's namespace for labs.
var IsRootless = sync.OnceValue(func() bool {
	if os.Getenv(RootlessVariable) == "" {
		return false
	}
	users, _ := os.ReadFile("/proc/self/uid_map")
	return strings.HasSuffix(string(users), " 1\n")
})

// Rootless finds the caller's own processes that belong to the labs of a folder.
func Rootless(dir string) map[int]Owner {
	found := map[int]Owner{}
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil || variable(pid, RootlessVariable) != dir {
			continue
		}
		mark, _, _ := strings.Cut(variable(pid, ownerVariable), "/")
		info, err := entry.Info()
		if owner, marked := ownerOf(pid, mark); marked && err == nil && int(info.Sys().(*syscall.Stat_t).Uid) == os.Geteuid() {
			found[pid] = owner
		}
	}
	return found
}

// EndService ends the process in a slot, if there is one.
func EndService(labDir string, slot Slot) error {
	pid, err := Holder(labDir, slot)
	if err != nil || pid == 0 {
		return err
	}
	fd, err := unix.PidfdOpen(pid, 0)
	if errors.Is(err, unix.ESRCH) {
		return nil
	} else if err != nil {
		return err
	}
	// The descriptor pins the process, so this second look is conclusive.
	if now, err := Holder(labDir, slot); err != nil || now != pid {
		return errors.Join(err, unix.Close(fd))
	}
	_ = unix.PidfdSendSignal(fd, unix.SIGKILL, nil, 0) // await reports one that stays
	return await([]int{fd})
}

// RemoveFiles removes what starting services made in a folder.
func RemoveFiles(labDir string) {
	_, _ = os.Remove(filepath.Join(labDir, slotsFile)), os.Remove(filepath.Join(labDir, stderrFile))
}
