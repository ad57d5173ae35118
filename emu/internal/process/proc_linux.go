package process

import (
	"bytes"
	"errors"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// allPIDs lists the processes that the caller can see.
func allPIDs() ([]int, error) {
	entries, err := os.ReadDir("/proc")
	var pids []int
	for _, entry := range entries {
		if pid, err := strconv.Atoi(entry.Name()); err == nil {
			pids = append(pids, pid)
		}
	}
	return pids, err
}

func procPath(pid int, name string) string { return "/proc/" + strconv.Itoa(pid) + "/" + name }

// readProc returns as much of a process's file as can be read. [End] reads two for
// every process of the machine, and os.ReadFile takes over twice the system calls.
func readProc(pid int, name string) (data []byte) {
	file, err := unix.Open(procPath(pid, name), unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil
	}
	defer unix.Close(file)
	for {
		data = slices.Grow(data, 2048)
		size, err := unix.Read(file, data[len(data):cap(data)])
		if errors.Is(err, unix.EINTR) {
			continue
		} else if size <= 0 {
			return data
		}
		data = data[:len(data)+size]
	}
}

// environment holds a process's variables, each ended by a zero byte.
type environment []byte

// environmentOf is empty for a process that is dying, gone or someone else's.
func environmentOf(pid int) environment {
	return readProc(pid, "environ")
}

func (e environment) get(name string) string {
	for entry := range bytes.SplitSeq(e, []byte{0}) {
		if value, ok := bytes.CutPrefix(entry, []byte(name+"=")); ok {
			return string(value)
		}
	}
	return ""
}

// status is the text of /proc/PID/status.
type status string

// statusOf is empty for a process that has gone or is hidden.
func statusOf(pid int) status {
	return status(readProc(pid, "status"))
}

func (s status) get(field string) string {
	for line := range strings.Lines(string(s)) {
		if name, value, _ := strings.Cut(line, ":"); name == field {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

// dying reports whether the process will run no more code of its own: SIGKILL
// awaits it, or it has given up its memory.
func (s status) dying() bool {
	for _, field := range []string{"ShdPnd", "SigPnd"} {
		pending, _ := strconv.ParseUint(s.get(field), 16, 64)
		if pending&(1<<(unix.SIGKILL-1)) != 0 {
			return true
		}
	}
	return s != "" && s.get("VmSize") == ""
}

// zombie reports whether all that is left of the process is its exit status.
func (s status) zombie() bool {
	return strings.HasPrefix(s.get("State"), "Z") && s.get("Threads") == "1"
}

// ancestors returns the caller, its parent, and so on.
func ancestors() map[int]bool {
	found := map[int]bool{}
	for pid := os.Getpid(); pid > 0 && !found[pid]; {
		found[pid] = true
		pid, _ = strconv.Atoi(statusOf(pid).get("PPid"))
	}
	return found
}
