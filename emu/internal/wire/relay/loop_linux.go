package relay

import (
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"emu/emu/internal/wire/shape"
	"emu/emu/internal/wire/tunnel"
)

// One turn of the loop reads and sends at most this many frames. Reading is far
// cheaper, and comes first so that a flood cannot fill the rings that all lanes share.
const (
	readBatch = 256
	sendBatch = 8
)

const (
	// controlTick is how often delayed control traffic leaves. The packets of a
	// thousand routers then share wake-ups, each of which costs as much as a packet.
	controlTick = 250 * time.Microsecond
	// longestUnread bounds how long frames gather in the rings, which have no room for more.
	longestUnread = time.Millisecond
)

func (r *Relay) now() time.Duration { return time.Since(r.start) }

// Run carries frames until Close, unless it fails. It is not locked to a thread,
// or each preemption by the Go runtime would wait for two threads to wake.
func (r *Relay) Run() error {
	events := make([]unix.EpollEvent, 4)
	timer := []unix.PollFd{{Fd: int32(r.timer), Events: unix.POLLIN}}
	for {
		next, err := r.turn()
		if errors.Is(err, errClosed) {
			return nil
		} else if err != nil {
			return fmt.Errorf("set the timer: %w", err)
		}
		switch next {
		case goOn:
		case awaitTimer:
			_, err = unix.Poll(timer, -1)
		case awaitFrames:
			_, err = unix.EpollWait(r.epoll, events, -1)
		}
		if err != nil && !errors.Is(err, unix.EINTR) {
			return fmt.Errorf("wait for frames: %w", err)
		}
	}
}

// pause is what the loop waits for after a turn.
type pause int

const (
	goOn pause = iota
	// awaitTimer lets frames gather in the rings. None that arrives can be due before the timer.
	awaitTimer
	// awaitFrames ends with the timer too.
	awaitFrames
)

var errClosed = errors.New("the relay is closed")

// turn does a bounded amount of work.
func (r *Relay) turn() (pause, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return goOn, errClosed
	}
	read := r.receive()
	crossed := false
	if r.tunnel != nil {
		crossed = r.tunnel.Receive(r.admitCrossed)
	}
	r.collectDue()
	sent := r.sendBacklogs()
	if read > 0 || sent > 0 || crossed {
		return goOn, nil
	}
	err := r.arm()
	if r.armed != 0 && r.armed < r.now()+r.leastDelay {
		return awaitTimer, err
	}
	return awaitFrames, err
}

// receive moves frames from the rings to the schedule, and returns how many.
func (r *Relay) receive() int {
	for read := range readBatch {
		ring := earlier(r.small, r.large)
		if ring == nil {
			return read
		}
		s := ring.peek()
		if l := r.lanes[s.port()]; l != nil {
			r.admit(l, s.frame(r.tagged[:]), r.arrival(s.stamp()))
		}
		ring.release()
	}
	return readBatch
}

// arrival converts the kernel's stamp to the relay's clock, so that the time
// that a frame waited in a ring counts towards its delay. The stamp is of the
// wall clock, which can be set, so the result is kept in order and in the past.
func (r *Relay) arrival(stamp int64) time.Duration {
	now := time.Now()
	waited := max(time.Duration(now.UnixNano()-stamp), 0)
	r.arrived = max(r.arrived, now.Sub(r.start)-waited)
	return r.arrived
}

// admitCrossed takes a frame from another machine. Its time on the real network
// counts towards its delay, and a lane with none is not late by it.
func (r *Relay) admitCrossed(f tunnel.Frame) {
	l := r.lanes[f.Port]
	if l == nil || l.Crossing != Inward || l.Machine != f.From {
		return
	}
	if l.Shaping.Delay == 0 {
		f.Arrived = r.now()
	}
	// A new reading of the sender's clock must not reorder its frames.
	l.lastCrossed = max(l.lastCrossed, f.Arrived, 1)
	r.admit(l, f.Data, l.lastCrossed)
}

// admit draws the fate of each packet in a frame, and schedules those that survive.
func (r *Relay) admit(l *lane, f frame, arrived time.Duration) {
	if !f.whole() {
		r.dropOwn(l)
		return
	}
	if l.Crossing == Outward {
		if err := r.tunnel.Send(l.Machine, l.From, arrived, f); err != nil {
			r.dropOwn(l)
		}
		return
	}
	packets, splits := segmentsOf(f)
	if l.Cut {
		r.drops[l.From] += uint64(max(packets.count, 1))
		return
	}
	dice := l.diceFor(f)
	if !splits || !shape.PerPacket(l.Shaping) {
		r.hold(l, f, arrived, dice.roll(&l.Shaping))
		return
	}
	// Neighbours to which nothing happens stay one frame.
	plain, first := fate{delay: l.Shaping.Delay}, 0
	endRun := func(end int, shared fate) {
		if end > first {
			r.hold(l, packets.appendRun(r.run[:0], first, end), arrived, shared)
		}
		first = end
	}
	for i := range packets.count {
		own := dice.roll(&l.Shaping)
		if own != plain || l.Shaping.Jitter > 0 || l.tracer != nil {
			endRun(i, plain)
			endRun(i+1, own)
		}
	}
	endRun(packets.count, plain)
}

// hold schedules a frame as its fate says. It may change the frame.
func (r *Relay) hold(l *lane, f frame, arrived time.Duration, fate fate) {
	survives := !fate.lost
	if survives && fate.corrupted {
		survives = f.corrupt(fate.damage)
	}
	if !survives {
		r.drops[l.From]++
		return
	}
	due := arrived + fate.delay
	if l.Shaping.KeepOrder {
		due = max(due, l.lastDue)
		l.lastDue = due
	} else if fate.delay >= 4*controlTick && f.control() {
		due = (due + controlTick).Truncate(controlTick)
	}
	copies := 1
	if fate.duplicated {
		copies = 2
	}
	for range copies {
		if !r.schedule.add(f, l, due) {
			r.dropOwn(l)
		}
	}
}

// dropOwn counts a frame that was lost to a limit of the relay, and not of its link.
func (r *Relay) dropOwn(l *lane) {
	r.stats.Dropped++
	r.drops[l.From]++
}

// collectDue moves the frames that are due to their lanes' backlogs, by way of any trace.
func (r *Relay) collectDue() {
	now := r.now()
	for h := r.schedule.takeDue(now); h != nil; h = r.schedule.takeDue(now) {
		if h.lane.tracer != nil {
			r.enqueueTraced(h)
		} else {
			r.ready(h)
		}
	}
	for _, l := range r.traced {
		l.tracer.serve(now, r.ready)
	}
}

// ready puts a frame in its lane's backlog.
func (r *Relay) ready(h *held) {
	l := h.lane
	if l.backlog.length >= mostBacklog && !h.frame.control() {
		r.dropOwn(l)
		r.schedule.free(h)
		return
	}
	if l.backlog.length == 0 {
		r.busy = append(r.busy, l)
	}
	l.backlog.push(h)
}

// sendBacklogs lets the busy lanes send a frame each in turn, so that one that
// is offered too much holds up no other. It returns how many frames it took.
func (r *Relay) sendBacklogs() int {
	for sent := range sendBatch {
		if len(r.busy) == 0 {
			return sent
		}
		l := r.busy[0]
		r.busy = r.busy[1:]
		r.send(l.backlog.pop())
		if l.backlog.length > 0 {
			r.busy = append(r.busy, l)
		}
	}
	return sendBatch
}

func (r *Relay) send(h *held) {
	lag := r.now() - h.due
	switch err := h.lane.send(&r.sender, h); {
	case err == nil:
		r.stats.Forwarded++
		r.stats.MaxLag = max(r.stats.MaxLag, lag)
		if lag > lateAfter {
			r.stats.Late++
		}
	case errors.Is(err, errStillFull):
		r.drops[h.lane.From]++
	case !linkRefused(err):
		r.dropOwn(h.lane)
	}
	r.schedule.free(h)
}

// arm sets the timer for the first frame or chance. Setting it also clears an expiry,
// and a timer only expires once what it was set for is past, so it is never read.
func (r *Relay) arm() error {
	due := r.schedule.nextDue()
	for _, l := range r.traced {
		if t := l.tracer; t.sending != nil && (due == 0 || t.nextChance() < due) {
			due = t.nextChance()
		}
	}
	if due == r.armed {
		return nil
	}
	r.armed = due
	var timer unix.ItimerSpec
	if due != 0 {
		timer.Value = unix.NsecToTimespec(int64(max(due-r.now(), 1)))
	}
	return unix.TimerfdSettime(r.timer, 0, &timer, nil)
}
