package emu

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"emu/emu/internal/relay"
)

// What a lab takes of the machine, as measured, and rounded down so that a lab
// that would work is not refused.
const (
	bytesPerRouter   = 1 << 20
	bytesPerRoute    = 1200
	threadsPerRouter = 3
)

// checkLimits names a limit of the host that the lab would exceed. The plan
// holds added more nodes than are running.
func (v *view) checkLimits(added int) error {
	if v.needsRelay() {
		if err := relay.CheckDescriptors(v.relayConfig()); err != nil {
			return err
		}
	}
	if added <= 0 {
		return nil
	}
	return checkHost(added, v.tableSize())
}

// checkHost takes the number of new routers, and of the routes in each.
func checkHost(added, routes int) error {
	for _, limit := range []struct {
		path string
		need int
	}{
		{"/proc/sys/user/max_net_namespaces", added},
		{"/proc/sys/fs/mount-max", added},
		{"/proc/sys/kernel/pid_max", threadsPerRouter * added},
		{"/proc/sys/kernel/threads-max", threadsPerRouter * added},
	} {
		if have, known := numberIn(limit.path, `^(\d+)`); known && have < limit.need {
			name := strings.ReplaceAll(strings.TrimPrefix(limit.path, "/proc/sys/"), "/", ".")
			return fmt.Errorf("%d nodes need %s above %d, and it is %d; raise it with `sudo sysctl %[2]s=%[5]d`", added, name, limit.need, have, 2*limit.need)
		}
	}
	if err := checkTasks(threadsPerRouter * added); err != nil {
		return err
	}
	need := added * (bytesPerRouter + bytesPerRoute*routes) >> 20
	if have, known := numberIn("/proc/meminfo", `MemAvailable: *(\d+)`); known && have>>10 < need {
		return fmt.Errorf("%d nodes need over %d MiB of memory, and %d MiB are available; use a smaller topology", added, need, have>>10)
	}
	return nil
}

// tableSize estimates the routes of a node by those of the first.
func (v *view) tableSize() (reached int) {
	paths := v.Plan.Paths(nil)
	for to := range v.Plan.Nodes {
		if _, ok := paths.Cost(0, to); ok {
			reached++
		}
	}
	return reached
}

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

func numberIn(path, pattern string) (int, bool) {
	text, _ := os.ReadFile(path) // a limit that cannot be read is not checked
	match := regexp.MustCompile(pattern).FindSubmatch(text)
	if match == nil {
		return 0, false
	}
	number, err := strconv.Atoi(string(match[1]))
	return number, err == nil
}
