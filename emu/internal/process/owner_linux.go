package process

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// Role is what a process does for a lab. It is also the name under which the
// lab's own executable plays that part.
type Role string

// The roles.
const (
	Daemon Role = "emu-dvd"
	Relay  Role = "emu-relay"
	// Command is a user's command, with all that it starts.
	Command Role = "emu-exec"
	// Runner runs the commands that a topology gives a node.
	Runner Role = "emu-run"
	// Keeper holds the namespaces of a user's rootless labs.
	Keeper Role = "emu-hold"
)

const ownerVariable = "EMU_OWNER"

// Owner says whose a process is.
type Owner struct {
	Mark string
	Role Role
	Node string
}

// Environ adds the entry that marks a process and its descendants. Of entries
// with one name, it keeps the last.
func (o Owner) Environ(env []string) []string {
	if IsRootless() {
		env = append(env, RootlessVariable+"="+os.Getenv(RootlessVariable))
	}
	return (&exec.Cmd{Env: append(env, fmt.Sprintf("%s=%s/%s/%s", ownerVariable, o.Mark, o.Role, o.Node))}).Environ()
}

func variable(pid int, name string) string {
	environment, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/environ") // unreadable means not ours
	for entry := range bytes.SplitSeq(environment, []byte{0}) {
		if rest, ok := bytes.CutPrefix(entry, []byte(name+"=")); ok {
			return string(rest)
		}
	}
	return ""
}

func ownerOf(pid int, mark string) (Owner, bool) {
	rest, ok := strings.CutPrefix(variable(pid, ownerVariable), mark+"/")
	role, node, _ := strings.Cut(rest, "/")
	return Owner{mark, Role(role), node}, ok
}

const (
	// grace is how long a process has to obey SIGTERM.
	grace = time.Second
	// killTimeout is how long the kernel may take over SIGKILL.
	killTimeout = time.Minute
	// batch bounds the descriptors held at once.
	batch = 512
)

// End ends the marked processes that match, and waits until they are gone. It
// spares the caller and its ancestors, since a user may work from a node's shell.
func End(mark string, match func(Owner) bool) error {
	spared := ancestors()
	// A process may fork as it is found, so look until there is none.
	for range 100 {
		entries, err := os.ReadDir("/proc")
		if err != nil {
			return err
		}
		var ending []int
		again := false
		for _, entry := range entries {
			pid, err := strconv.Atoi(entry.Name())
			if err != nil || spared[pid] {
				continue
			}
			owner, ours := ownerOf(pid, mark)
			if !ours || !match(owner) {
				continue
			}
			again = again || owner.Role != Daemon && owner.Role != Relay
			fd, err := signal(pid, owner)
			if err != nil {
				return errors.Join(err, await(ending))
			}
			if fd >= 0 {
				ending = append(ending, fd)
			}
			if len(ending) == batch {
				if err := await(ending); err != nil {
					return err
				}
				ending = nil
			}
		}
		if err := await(ending); err != nil || !again {
			return err
		}
	}
	return errors.New("the lab's processes keep starting new ones")
}

// signal returns a pidfd for the process, or -1 if it has gone.
func signal(pid int, owner Owner) (int, error) {
	fd, err := unix.PidfdOpen(pid, 0)
	if errors.Is(err, unix.ESRCH) {
		return -1, nil
	} else if err != nil {
		return -1, fmt.Errorf("open process %d: %w", pid, err)
	}
	// The descriptor pins the process, so this second look is conclusive.
	if now, ours := ownerOf(pid, owner.Mark); !ours || now != owner {
		return -1, unix.Close(fd)
	}
	sig := unix.SIGTERM
	if owner.Role == Daemon {
		sig = unix.SIGKILL // it has nothing to save, and must not say goodbye
	}
	_ = unix.PidfdSendSignal(fd, sig, nil, 0) // await reports one that stays
	return fd, nil
}

// await waits for processes to end, kills those that linger, and closes fds.
func await(fds []int) (err error) {
	deadline := time.Now().Add(grace)
	for _, fd := range fds {
		if !exits(fd, deadline) {
			_ = unix.PidfdSendSignal(fd, unix.SIGKILL, nil, 0)
		}
	}
	deadline = time.Now().Add(killTimeout)
	for _, fd := range fds {
		if !exits(fd, deadline) {
			err = errors.New("a process of the lab does not end")
		}
		// Reap it if it is our own child, as under the Go API.
		_ = unix.Waitid(unix.P_PIDFD, fd, nil, unix.WEXITED|unix.WNOHANG, nil)
		_ = unix.Close(fd)
	}
	return err
}

func exits(fd int, deadline time.Time) bool {
	for {
		n, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, max(int(time.Until(deadline).Milliseconds()), 0))
		if !errors.Is(err, unix.EINTR) {
			return n > 0
		}
	}
}

func ancestors() map[int]bool {
	found := map[int]bool{}
	for pid := os.Getpid(); pid > 0 && !found[pid]; {
		found[pid] = true
		status, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/status")
		_, rest, _ := strings.Cut(string(status), "\nPPid:")
		line, _, _ := strings.Cut(rest, "\n")
		pid, _ = strconv.Atoi(strings.TrimSpace(line))
	}
	return found
}
