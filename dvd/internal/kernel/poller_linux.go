package kernel

import (
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"emu/dvd/internal/loop"
)

// pollBatch is how many ready descriptors one poll reports.
const pollBatch = 256

// Poller waits for the sockets of any number of routers, and for one timer. It
// implements [loop.Poller].
//
// An epoll event's 64 bits of user data hold a [loop.Input]: the source in Fd,
// and the watch's ID in Pad. The timer has the ID 0, which no watch has.
type Poller struct {
	// file is epoll, as a member of the Go runtime's own poller.
	file         *os.File
	epoll, timer int
	lastID       atomic.Int32

	events [pollBatch]unix.EpollEvent
	inputs []loop.Input
	// datagram is where its routers receive.
	datagram []byte
}

// NewPoller returns a poller that watches no router yet.
func NewPoller() (*Poller, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("create epoll: %w", err)
	}
	timer, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC|unix.TFD_NONBLOCK)
	if err != nil {
		_ = unix.Close(epoll)
		return nil, fmt.Errorf("create a timer: %w", err)
	}
	// The runtime polls only a file that is non-blocking when it is made.
	nonblockErr := unix.SetNonblock(epoll, true)
	p := &Poller{file: os.NewFile(uintptr(epoll), "epoll"), epoll: epoll, timer: timer, datagram: make([]byte, 1<<16)}
	timerErr := p.control(unix.EPOLL_CTL_ADD, timer, loop.Input{}, true)
	if err := errors.Join(nonblockErr, timerErr); err != nil {
		p.Close()
		return nil, fmt.Errorf("set up epoll: %w", err)
	}
	return p, nil
}

// control adds or changes a descriptor, which reports input only if it is enabled.
func (p *Poller) control(operation, fd int, input loop.Input, enabled bool) error {
	event := unix.EpollEvent{Fd: int32(input.Ready), Pad: int32(input.ID)}
	if enabled {
		event.Events = unix.EPOLLIN
	}
	_, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_CTL, uintptr(p.epoll), uintptr(operation), uintptr(fd), uintptr(unsafe.Pointer(&event)), 0, 0)
	if errno != 0 {
		return errno
	}
	return nil
}

// Now implements [loop.Poller].
func (p *Poller) Now() time.Time { return time.Now() }

// WakeAfter implements [loop.Poller]. It may be called from any goroutine.
func (p *Poller) WakeAfter(d time.Duration) {
	// A time of 0 would disarm the timer, and one of over 68 years would overflow on 32 bits.
	d = min(max(d, time.Nanosecond), 24*time.Hour)
	spec := unix.ItimerSpec{Value: unix.NsecToTimespec(d.Nanoseconds())}
	// It fails only for a bad descriptor or time.
	_, _, _ = unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, uintptr(p.timer), 0, uintptr(unsafe.Pointer(&spec)), 0, 0, 0)
}

// Run implements [loop.Poller].
func (p *Poller) Run(handle func([]loop.Input) (again bool)) error {
	conn, err := p.file.SyscallConn()
	if err != nil {
		return err
	}
	// conn.Read calls poll, and waits for new input, until poll returns true.
	poll := func(uintptr) bool {
		complete := p.collect()
		again := handle(p.inputs)
		return again || !complete
	}
	for {
		err := conn.Read(poll)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return nil
		}
		if err != nil {
			return err
		}
		time.Sleep(time.Microsecond) // under a flood, this is the other goroutines' turn
	}
}

// collect fills p.inputs without waiting, and reports whether that is all there are.
func (p *Poller) collect() (complete bool) {
	p.inputs = p.inputs[:0]
	n, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(p.epoll), uintptr(unsafe.Pointer(&p.events)), pollBatch, 0, 0, 0)
	if errno != 0 {
		return false
	}
	for _, e := range p.events[:n] {
		if e.Pad != 0 {
			p.inputs = append(p.inputs, loop.Input{ID: int(e.Pad), Ready: loop.Source(e.Fd)})
		}
	}
	return n < pollBatch
}

// Interrupt ends Run. It may be called from any goroutine.
func (p *Poller) Interrupt() { _ = p.file.SetReadDeadline(time.Unix(1, 0)) }

// Close releases the poller.
func (p *Poller) Close() {
	_ = p.file.Close()
	_ = unix.Close(p.timer)
}

// Watch is one router's sockets in a poller. It implements [loop.Watch].
type Watch struct {
	poller    *Poller
	id        int
	transport *Transport
}

// Watch adds a router's sockets, until they are closed. It may be called from any goroutine.
func (p *Poller) Watch(t *Transport, l *Links) (*Watch, error) {
	w := &Watch{poller: p, id: int(p.lastID.Add(1)), transport: t}
	linksErr := p.control(unix.EPOLL_CTL_ADD, l.monitor.fd, loop.Input{ID: w.id, Ready: loop.LinkChanges}, true)
	transportErr := w.control(unix.EPOLL_CTL_ADD, loop.Packets)
	if err := errors.Join(linksErr, transportErr); err != nil {
		return nil, fmt.Errorf("set up epoll: %w", err)
	}
	return w, nil
}

// ID implements [loop.Watch].
func (w *Watch) ID() int { return w.id }

// HasBell implements [loop.Watch].
func (w *Watch) HasBell() bool { return w.transport.bell != nil }

// WakeOn implements [loop.Watch].
func (w *Watch) WakeOn(source loop.Source) {
	if source == loop.Bell {
		w.transport.bell.silence()
	}
	_ = w.control(unix.EPOLL_CTL_MOD, source) // it fails only once the sockets are closed
}

// control adds or changes the UDP socket and the bell, enabling at most one.
func (w *Watch) control(operation int, enabled loop.Source) error {
	t := w.transport
	err := w.poller.control(operation, t.fd, loop.Input{ID: w.id, Ready: loop.Packets}, enabled == loop.Packets)
	if err != nil || t.bell == nil {
		return err
	}
	return w.poller.control(operation, t.bell.fd, loop.Input{ID: w.id, Ready: loop.Bell}, enabled == loop.Bell)
}
