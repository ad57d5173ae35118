package kernel

import (
	"errors"
	"fmt"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Ready is a set of sources that have input.
type Ready uint8

// The sources that a Poller watches.
const (
	PacketsReady Ready = 1 << iota
	LinksReady
	TimerReady
	bellReady
)

// Poller waits for the daemon's sockets and its one timer.
type Poller struct {
	file            *os.File
	epoll, timer    int
	transport       *Transport
	resting, dozing bool
}

// NewPoller watches a transport and a link monitor.
func NewPoller(t *Transport, l *Links) (*Poller, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("create epoll: %w", err)
	}
	// A non-blocking file joins the runtime's own poller.
	err = unix.SetNonblock(epoll, true)
	timer, timerErr := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC|unix.TFD_NONBLOCK)
	p := &Poller{os.NewFile(uintptr(epoll), "epoll"), epoll, timer, t, false, false}
	watch := func(fd int, source Ready) error {
		return unix.EpollCtl(epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(source)})
	}
	if t.bell != nil {
		err = errors.Join(err, unix.EpollCtl(epoll, unix.EPOLL_CTL_ADD, t.bell.fd, &unix.EpollEvent{Fd: int32(bellReady)}))
	}
	if err := errors.Join(err, timerErr, watch(t.fd, PacketsReady), watch(l.monitor.fd, LinksReady), watch(timer, TimerReady)); err != nil {
		p.Close()
		return nil, fmt.Errorf("set up epoll: %w", err)
	}
	return p, nil
}

// Run calls handle whenever a source is ready, until Interrupt. If handle
// leaves input unread it must return true, and is called again.
func (p *Poller) Run(handle func(Ready) (more bool)) error {
	conn, err := p.file.SyscallConn()
	if err != nil {
		return err
	}
	poll := func(uintptr) bool { return handle(p.ready()) }
	for {
		if err := conn.Read(poll); errors.Is(err, os.ErrDeadlineExceeded) {
			return nil
		} else if err != nil {
			return err
		}
		time.Sleep(time.Microsecond) // under a flood, this is the other goroutines' turn
	}
}

func (p *Poller) ready() (ready Ready) {
	var events [4]unix.EpollEvent
	n, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(p.epoll), uintptr(unsafe.Pointer(&events)), uintptr(len(events)), 0, 0, 0)
	if errno != 0 {
		return PacketsReady | LinksReady | TimerReady
	}
	for _, e := range events[:n] {
		ready |= Ready(e.Fd)
	}
	wasDozing := p.dozing
	if p.doze(ready); ready != 0 && (wasDozing || p.dozing || p.resting) {
		ready |= PacketsReady
	}
	return ready
}

// WakeAfter sets the timer, and clears its last expiry.
func (p *Poller) WakeAfter(d time.Duration) {
	spec := unix.ItimerSpec{Value: unix.NsecToTimespec(max(d.Nanoseconds(), 1))}
	// It fails only for a bad descriptor or time.
	_, _, _ = unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, uintptr(p.timer), 0, uintptr(unsafe.Pointer(&spec)), 0, 0, 0)
}

// Interrupt ends Run. It may be called from any goroutine.
func (p *Poller) Interrupt() { _ = p.file.SetReadDeadline(time.Unix(1, 0)) }

// Close releases the poller.
func (p *Poller) Close() {
	_ = p.file.Close()
	_ = unix.Close(p.timer)
}
