package process

import (
	"os"
	"strings"
	"sync"
	"syscall"
)

// RootlessVariable names the folder of a user's rootless labs. Every process of
// those labs has it.
const RootlessVariable = "EMU_ROOTLESS"

// IsRootless reports whether this process is inside a user's namespace for labs,
// which maps a single user.
var IsRootless = sync.OnceValue(func() bool {
	if os.Getenv(RootlessVariable) == "" {
		return false
	}
	users, _ := os.ReadFile("/proc/self/uid_map")
	return strings.HasSuffix(string(users), " 1\n")
})

// Rootless finds the caller's own living processes that belong to the labs of a folder.
func Rootless(dir string) map[int]Owner {
	found := map[int]Owner{}
	pids, _ := allPIDs()
	for _, pid := range pids {
		env := environmentOf(pid)
		owner, marked := env.owner()
		if marked && env.get(RootlessVariable) == dir && isCallers(pid) && !statusOf(pid).dying() {
			found[pid] = owner
		}
	}
	return found
}

// isCallers reports whether a process runs as the caller's user.
func isCallers(pid int) bool {
	info, err := os.Stat(procPath(pid, ""))
	return err == nil && int(info.Sys().(*syscall.Stat_t).Uid) == os.Geteuid()
}
