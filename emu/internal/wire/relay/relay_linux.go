package relay

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"emu/emu/internal/wire/tunnel"
	"emu/topo"
)

// Relay carries the frames of its lanes. It has its own epoll and timer because
// the Go runtime sleeps in whole milliseconds.
type Relay struct {
	epoll, timer int
	start        time.Time
	// tunnel is nil in a lab on one machine.
	tunnel *tunnel.Tunnel

	// mu guards what follows. The loop holds it for one turn at a time.
	mu           sync.Mutex
	closed       bool
	small, large *ring
	lanes        map[int]*lane // by the port that frames come in by
	schedule     schedule
	// traced holds the lanes that have a trace.
	traced []*lane
	// busy holds the lanes that have a backlog, in the order of their turns.
	busy   []*lane
	sender sender
	stats  Stats
	// drops outlasts the lanes, since a link may pass to tc and back.
	drops map[int]uint64
	// arrived is when the last frame came in, and armed when the timer goes off, or 0.
	arrived, armed time.Duration
	// leastDelay is the least that any lane holds a frame, up to longestUnread.
	leastDelay time.Duration
	// tagged and run are room to put frames together in.
	tagged, run [1 << mostBufferBits]byte
}

// New returns a relay with no lanes, and with a tunnel unless that is nil. After a failure the process should end.
func New(t *tunnel.Tunnel) (*Relay, error) {
	r := &Relay{start: time.Now(), tunnel: t, drops: map[int]uint64{}}
	// Each ring waits for an RCU grace period, so they are made side by side.
	var group errgroup.Group
	group.Go(func() (err error) {
		r.small, err = openRing(smallFrames)
		return err
	})
	group.Go(func() (err error) {
		r.large, err = openRing(largeFrames)
		return err
	})
	err := group.Wait()
	if err != nil {
		return nil, err
	}
	r.epoll, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("create an epoll: %w", err)
	}
	r.timer, err = unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC|unix.TFD_NONBLOCK)
	if err != nil {
		return nil, fmt.Errorf("create a timer: %w", err)
	}
	watched := []int{r.timer, r.small.fd, r.large.fd}
	if t != nil {
		r.start = t.Start()
		watched = append(watched, t.Fd())
	}
	for _, fd := range watched {
		if err := unix.EpollCtl(r.epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN}); err != nil {
			return nil, fmt.Errorf("watch a descriptor: %w", err)
		}
	}
	return r, r.sender.open()
}

// Configure replaces the lanes. Frames in flight leave when they were due to.
func (r *Relay) Configure(lanes []Lane) error {
	// A long trace takes a while to decode, which must not hold up the loop.
	traces := map[topo.Trace][]time.Duration{}
	var ports []int
	for _, l := range lanes {
		if l.Crossing != Inward {
			ports = append(ports, l.From)
		}
		if trace := l.Shaping.Trace; !trace.IsZero() && traces[trace] == nil {
			times, err := trace.Times()
			if err != nil {
				return fmt.Errorf("%s: %w", trace.File, err)
			}
			traces[trace] = times
		}
	}
	if err := r.setLanes(lanes, traces); err != nil {
		return fmt.Errorf("set the timer: %w", err)
	}
	slices.Sort(ports)
	if err := errors.Join(r.small.setPorts(ports), r.large.setPorts(ports)); err != nil {
		return fmt.Errorf("filter the relay's frames: %w", err)
	}
	return nil
}

func (r *Relay) setLanes(lanes []Lane, traces map[topo.Trace][]time.Duration) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	old := r.lanes
	r.lanes, r.traced = make(map[int]*lane, len(lanes)), nil
	r.leastDelay = longestUnread
	for _, want := range lanes {
		r.leastDelay = min(r.leastDelay, want.leastDelay())
		l := old[want.From]
		if l == nil || l.To != want.To {
			l = new(lane)
		}
		if trace := want.Shaping.Trace; trace != l.Shaping.Trace {
			r.releaseTraced(l)
			if !trace.IsZero() {
				l.tracer = &tracer{times: traces[trace], round: r.now()}
			}
		}
		l.set(want)
		r.lanes[want.From] = l
		if l.tracer != nil {
			r.traced = append(r.traced, l)
		}
	}
	for port, l := range old {
		if r.lanes[port] != l {
			r.releaseTraced(l)
		}
	}
	return r.arm()
}

// Stats returns the counts, and starts them afresh if reset is set.
func (r *Relay) Stats(reset bool) Stats {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.stats.Dropped += r.small.overflows() + r.large.overflows()
	stats := r.stats
	if reset {
		r.stats = Stats{}
	}
	return stats
}

// Drops returns, for each port, how many of the packets that came in by it were
// not handed to the far port, for whatever reason.
func (r *Relay) Drops(ports []int) map[int]uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	drops := map[int]uint64{}
	for _, port := range ports {
		drops[port] = r.drops[port]
	}
	return drops
}

// Close closes the sockets side by side. Each waits for an RCU grace period, and
// the end of the process would serve those waits one after another.
func (r *Relay) Close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closed = true
	var group errgroup.Group
	group.SetLimit(256)
	for _, ring := range []*ring{r.small, r.large} {
		group.Go(func() error {
			ring.close()
			return nil
		})
	}
	for _, fd := range r.sender.sockets {
		group.Go(func() error { return unix.Close(fd) })
	}
	_ = group.Wait() // the descriptors are gone either way
}
