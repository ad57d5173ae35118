package process

import (
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// grace is how long a process has to obey SIGTERM.
	grace = time.Second
	// killTimeout is how long the kernel may take over SIGKILL.
	killTimeout = time.Minute
)

// pidfd refers to one process, even after its id has been given to another.
type pidfd int

// openPidfd opens a process that the caller has chosen by its id. The id may have been
// reused since, so chosen must repeat the test. It reports false if the process
// has gone or fails the test.
func openPidfd(pid int, chosen func() bool) (pidfd, bool, error) {
	fd, err := unix.PidfdOpen(pid, 0)
	// The last two mean that the id is being freed, or now names a thread.
	if errors.Is(err, unix.ESRCH) || errors.Is(err, unix.EINVAL) || errors.Is(err, unix.ENOENT) {
		return 0, false, nil
	} else if err != nil {
		return 0, false, fmt.Errorf("open process %d: %w", pid, err)
	}
	if !chosen() {
		return 0, false, unix.Close(fd)
	}
	return pidfd(fd), true, nil
}

// signal reports no failure, because waiting shows a process that stays.
func (p pidfd) signal(sig unix.Signal) { _ = unix.PidfdSendSignal(int(p), sig, nil, 0) }

// goneBy waits until the process has gone, with all its threads and descriptors.
func (p pidfd) goneBy(deadline time.Time) bool {
	for {
		timeout := max(int(time.Until(deadline).Milliseconds()), 0)
		n, err := unix.Poll([]unix.PollFd{{Fd: int32(p), Events: unix.POLLIN}}, timeout)
		if !errors.Is(err, unix.EINTR) {
			return n > 0
		}
	}
}

func (p pidfd) close() { _ = unix.Close(int(p)) }

// reap waits for a child to end, however long that takes, and closes the descriptor.
// Without it, a service that ends by itself stays a zombie while its starter lives.
func (p pidfd) reap() {
	_ = unix.SetNonblock(int(p), true) // the runtime's poller then waits, and no thread does
	file := os.NewFile(uintptr(p), "pidfd")
	defer file.Close()
	if raw, err := file.SyscallConn(); err == nil {
		_ = raw.Read(func(uintptr) bool { return p.goneBy(time.Now()) })
	}
	_ = unix.Waitid(unix.P_PIDFD, int(p), nil, unix.WEXITED|unix.WNOHANG, nil)
}

// finish waits for processes to end, kills those that linger, and closes the
// descriptors. It reaps those that are the caller's children, as under the Go API.
func finish(processes ...pidfd) (err error) {
	deadline := time.Now().Add(grace)
	for _, p := range processes {
		if !p.goneBy(deadline) {
			p.signal(unix.SIGKILL)
		}
	}
	deadline = time.Now().Add(killTimeout)
	for _, p := range processes {
		if !p.goneBy(deadline) {
			err = errors.New("a process of the lab does not end")
		}
		_ = unix.Waitid(unix.P_PIDFD, int(p), nil, unix.WEXITED|unix.WNOHANG, nil)
		p.close()
	}
	return err
}

// awaitDyingService waits until a process has gone, if it is a dying service of
// any lab. It sends no signal.
func awaitDyingService(pid int) error {
	isDyingService := func() bool {
		s := statusOf(pid)
		return Role(s.get("Name")).isService() && s.dying()
	}
	if !isDyingService() {
		return nil
	}
	p, ok, err := openPidfd(pid, isDyingService)
	if !ok {
		return err
	}
	defer p.close()
	if !p.goneBy(time.Now().Add(killTimeout)) {
		return fmt.Errorf("process %d is dying, but does not end", pid)
	}
	return nil
}
