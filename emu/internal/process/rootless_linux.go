package process

import (
	"os"
	"strconv"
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

// KeeperSlot is the keeper's, in the folder of a user's rootless labs.
const KeeperSlot Slot = 0

// RootlessLink leads from the /run of a user's rootless labs to their folder.
const RootlessLink = "/run/emu-rootless"

// EndLost ends what is left of the rootless labs of a folder, once their mount
// namespace has gone. Each program still has its pin in its own copy of that.
// labsDir is where the labs' folders were.
func EndLost(dir, labsDir string) error {
	lost := pins{}
	marks := map[string]bool{dir: true}
	for _, owner := range Rootless(dir) {
		marks[owner.Mark] = true
	}
	pids, _ := allPIDs()
	for _, pid := range pids {
		root := procPath(pid, "root")
		if target, _ := os.Readlink(root + RootlessLink); target != dir || !isCallers(pid) {
			continue
		}
		if _, known := lost[utsOf(pid)]; known {
			continue
		}
		// The pin goes with the last process. An open namespace keeps its number.
		held, err := os.Open(procPath(pid, "ns/uts"))
		if err != nil {
			continue
		}
		defer held.Close()
		seen := pins{}
		labs, _ := os.ReadDir(root + labsDir)
		for _, lab := range labs {
			seen.read(root+labsDir+"/"+lab.Name(), dir)
		}
		id := namespaceAt(procPath(os.Getpid(), "fd/"+strconv.Itoa(int(held.Fd()))))
		if owner, pinned := seen[id]; pinned {
			lost[id] = owner
		}
	}
	return lost.end(func(o Owner) bool { return marks[o.Mark] })
}
