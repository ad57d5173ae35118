package relay

import (
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"emu/emu/internal/shape"
)

// readBatch is how many frames one tap may deliver before the others get a turn.
const readBatch = 32

// forwarder moves frames from taps, through the schedule, to ports. It has its
// own epoll and timer because the Go runtime sleeps in whole milliseconds.
type forwarder struct {
	epoll, timer int
	start        time.Time

	// mu guards what follows, and the fields of nodes and taps that say so.
	// The loop holds it except while it sleeps.
	mu       sync.Mutex
	taps     map[int]*tap // by descriptor
	schedule schedule
	stats    Stats
	random   *rand.Rand
	// armed is when the timer goes off, or 0.
	armed  time.Duration
	buffer [1 << mostBufferBits]byte
}

func newForwarder() (f *forwarder, err error) {
	f = &forwarder{start: time.Now(), taps: map[int]*tap{}, random: rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64()))}
	if f.epoll, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC); err != nil {
		return nil, fmt.Errorf("create an epoll: %w", err)
	}
	if f.timer, err = unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC|unix.TFD_NONBLOCK); err != nil {
		return nil, fmt.Errorf("create a timer: %w", err)
	}
	return f, f.poll(f.timer)
}

func (f *forwarder) now() time.Duration { return time.Since(f.start) }

func (f *forwarder) poll(fd int) error {
	return unix.EpollCtl(f.epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)})
}

// watch starts reading a tap. The caller holds mu.
func (f *forwarder) watch(t *tap) error {
	f.taps[t.fd] = t
	return f.poll(t.fd)
}

// forget stops reading a tap, if it was being read. The caller holds mu.
func (f *forwarder) forget(t *tap) {
	delete(f.taps, t.fd)
	_ = unix.EpollCtl(f.epoll, unix.EPOLL_CTL_DEL, t.fd, nil)
}

// run forwards frames for as long as the process lives, unless it fails.
func (f *forwarder) run() error {
	runtime.LockOSThread()
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0) // only precision depends on it
	events := make([]unix.EpollEvent, 128)
	for {
		n, err := unix.EpollWait(f.epoll, events, -1)
		if errors.Is(err, unix.EINTR) {
			continue
		}
		if err != nil {
			return fmt.Errorf("wait for frames: %w", err)
		}
		if err := f.turn(events[:n]); err != nil {
			return fmt.Errorf("set the timer: %w", err)
		}
	}
}

func (f *forwarder) turn(events []unix.EpollEvent) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.sendDue()
	for _, event := range events {
		if t := f.taps[int(event.Fd)]; t != nil {
			f.receive(t)
			f.sendDue()
		}
	}
	return f.arm()
}

func (f *forwarder) receive(t *tap) {
	for range readBatch {
		n, err := unix.Read(t.fd, f.buffer[:])
		switch {
		case errors.Is(err, unix.EAGAIN), errors.Is(err, unix.EINTR):
			return
		case errors.Is(err, unix.EBADFD), errors.Is(err, unix.EFAULT):
			slog.Warn("a tap was deleted", "netns", t.node.name, "tap", t.Name)
			f.forget(t)
			return
		}
		t.unaudited++
		// The kernel discards a frame that it cannot describe, and fails the read.
		if err != nil || n > len(f.buffer) || !f.admit(t.node, f.buffer[:n]) {
			f.stats.Dropped++
		}
	}
}

// admit schedules a frame or loses it as configured, and else returns false.
func (f *forwarder) admit(from *node, fr frame) bool {
	if !fr.whole() {
		return false
	}
	index := shape.IndexOf(fr.source())
	if index == 0 {
		// No link's filter sent it, so no link is missing it.
		return true
	}
	p := from.ports[index]
	if p == nil {
		// It was shaped a moment ago and is not configured yet.
		p = &port{node: from, index: index}
	}
	hold, lost := fate(p.Shaping, f.random)
	return lost || f.schedule.add(fr, p, f.now()+hold)
}

func (f *forwarder) sendDue() {
	for until := f.now(); ; f.schedule.removeFirst() {
		h := f.schedule.first()
		if h == nil || h.due > until {
			return
		}
		lag := f.now() - h.due
		switch err := h.port.send(h.frame, h.due); {
		case err == nil:
			f.stats.Forwarded++
			f.stats.MaxLag = max(f.stats.MaxLag, lag)
			if lag > LateAfter {
				f.stats.Late++
			}
		case !linkRefused(err):
			f.stats.Dropped++
		}
	}
}

// arm sets the timer for the first frame. Setting it also clears an expiry, and
// a timer only expires once its frame is due and gone, so it is never read.
func (f *forwarder) arm() error {
	var due time.Duration
	var spec unix.ItimerSpec
	if h := f.schedule.first(); h != nil {
		due = h.due
		spec.Value = unix.NsecToTimespec(int64(max(due-f.now(), 1)))
	}
	if due == f.armed {
		return nil
	}
	f.armed = due
	return unix.TimerfdSettime(f.timer, 0, &spec, nil)
}
