package scenario

import (
	"context"
	"io"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// maxOutput is how much of a command's output a result holds.
const maxOutput = 1 << 20

// output keeps the start of what is written to it.
type output struct {
	kept      []byte
	discarded bool
}

func (o *output) Write(data []byte) (int, error) {
	room := min(len(data), maxOutput-len(o.kept))
	o.kept = append(o.kept, data[:room]...)
	o.discarded = o.discarded || room < len(data)
	return len(data), nil
}

func (o *output) String() string {
	if o.discarded {
		return string(o.kept) + "\n(the rest was discarded)\n"
	}
	return string(o.kept)
}

// collect reads a pipe until finish is called, and then what is waiting in it.
// It does not wait for the pipe's end, which a server left running would put off.
func collect(pipe *os.File) (finish func() (text string, ended bool)) {
	var o output
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		_, _ = io.Copy(&o, pipe) // until the deadline
	}()
	return func() (string, bool) {
		_ = pipe.SetReadDeadline(time.Now())
		<-stopped
		_ = pipe.SetReadDeadline(time.Time{})
		fd := int(pipe.Fd())
		state := []unix.PollFd{{Fd: int32(fd)}}
		_, _ = unix.Poll(state, 0)
		waiting, _ := unix.IoctlGetInt(fd, unix.TIOCINQ)
		_, _ = io.CopyN(&o, pipe, int64(waiting))
		return o.String(), state[0].Revents&unix.POLLHUP != 0
	}
}

// discardRest gives a pipe a reader that lasts as long as the servers that write
// to it, which may outlive this process. With none, their next write would end them.
func discardRest(ctx context.Context, lab Lab, node string, pipe *os.File) error {
	reader := lab.Command(context.WithoutCancel(ctx), node, "/bin/sh", "-c", "exec cat >/dev/null")
	reader.Stdin = pipe
	reader.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if err := reader.Start(); err != nil {
		return err
	}
	go func() { _ = reader.Wait() }() // or it would stay as a zombie
	return nil
}
