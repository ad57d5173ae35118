package cli

import (
	"errors"

	"golang.org/x/sys/unix"
)

// stdoutClosed signals when standard output has lost its reader. A write would
// find that out, but none is made while the simulator waits for input.
func stdoutClosed() <-chan struct{} {
	closed := make(chan struct{})
	go func() {
		// With no events asked for, poll reports only errors and hang-ups.
		stdout := []unix.PollFd{{Fd: int32(unix.Stdout)}}
		_, err := unix.Poll(stdout, -1)
		for errors.Is(err, unix.EINTR) {
			_, err = unix.Poll(stdout, -1)
		}
		if err == nil && stdout[0].Revents&(unix.POLLERR|unix.POLLHUP) != 0 {
			close(closed)
		}
	}()
	return closed
}
