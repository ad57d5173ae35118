package reconcile

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// What a lab takes of the machine, as measured, and rounded down so that a lab
// that would work is not refused.
const (
	bytesPerNode     = 256 << 10
	bytesPerRouter   = 768 << 10
	bytesPerRoute    = 1200
	threadsPerRouter = 3
	// A packed router has no process of its own.
	bytesPerPackedRouter = 256 << 10
	bytesPerPackedRoute  = 900
)

// Growth is what a change adds to the machine's load.
type Growth struct {
	// Nodes are the new nodes, of which Routers run a daemon and hold Routes each.
	Nodes, Routers, Routes int
	// Packed of the Routers share a few processes.
	Packed int
}

func (g Growth) bytes() int {
	alone := (g.Routers - g.Packed) * (bytesPerRouter + bytesPerRoute*g.Routes)
	packed := g.Packed * (bytesPerPackedRouter + bytesPerPackedRoute*g.Routes)
	return g.Nodes*bytesPerNode + alone + packed
}

// CheckLimits names a limit of this machine that the growth would exceed.
func CheckLimits(g Growth) error {
	added, threads := g.Nodes, threadsPerRouter*(g.Routers-g.Packed)
	for _, limit := range []struct {
		path string
		need int
	}{
		{"/proc/sys/user/max_net_namespaces", added},
		{"/proc/sys/fs/mount-max", added},
		{"/proc/sys/kernel/pid_max", threads},
		{"/proc/sys/kernel/threads-max", threads},
	} {
		if have, known := numberIn(limit.path, `^(\d+)`); known && have < limit.need {
			name := strings.ReplaceAll(strings.TrimPrefix(limit.path, "/proc/sys/"), "/", ".")
			return fmt.Errorf("%d nodes need %s above %d, and it is %d; raise it with `sudo sysctl %[2]s=%[5]d`", added, name, limit.need, have, 2*limit.need)
		}
	}
	if err := checkTasks(threads); err != nil {
		return err
	}
	need := g.bytes() >> 20
	if have, known := numberIn("/proc/meminfo", `MemAvailable: *(\d+)`); known && have>>10 < need {
		return fmt.Errorf("%d nodes need over %d MiB of memory, and %d MiB are available; use a smaller topology", added, need, have>>10)
	}
	return nil
}

// CheckLimits calls the function [CheckLimits], since the limits are those of this machine.
func (*Machine) CheckLimits(g Growth) error { return CheckLimits(g) }

// checkTasks reads the limits of this process's control groups, which systemd
// and container engines set.
func checkTasks(need int) error {
	groups, _ := os.ReadFile("/proc/self/cgroup")
	_, group, _ := strings.Cut(string(groups), "0::")
	for dir := filepath.Join("/sys/fs/cgroup", strings.TrimSpace(group)); dir != "/sys/fs" && dir != "/"; dir = filepath.Dir(dir) {
		most, limited := numberIn(dir+"/pids.max", `^(\d+)`)
		if used, _ := numberIn(dir+"/pids.current", `^(\d+)`); limited && most-used < need {
			return fmt.Errorf("the lab needs %d threads, and %s/pids.max leaves %d; raise that limit (TasksMax under systemd, --pids-limit in a container)", need, dir, most-used)
		}
	}
	return nil
}

// numberIn returns the number that a pattern's first group matches in a file, if there is one.
func numberIn(path, pattern string) (int, bool) {
	text, _ := os.ReadFile(path) // a limit that cannot be read is not checked
	match := regexp.MustCompile(pattern).FindSubmatch(text)
	if match == nil {
		return 0, false
	}
	number, err := strconv.Atoi(string(match[1]))
	return number, err == nil
}
