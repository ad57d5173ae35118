package relay

import (
	"slices"
	"time"

	"emu/emu/internal/wire/shape"
	"emu/topo"
)

// tracer is a link's queue, which empties as a recorded trace allows. Each
// chance carries topo.TraceBytes, not counting Ethernet headers. A packet may
// span chances, and what no packet is waiting for is wasted.
type tracer struct {
	times []time.Duration
	// The next chance is times[next] after round, which is on the relay's clock.
	round time.Duration
	next  int

	control, data backlog
	// sending has left the queue, and needs chances for unsent more bytes. It
	// is nil only if the queue is empty.
	sending *held
	unsent  int
}

func (t *tracer) period() time.Duration { return t.times[len(t.times)-1] }

// meanRate is the capacity over the whole trace.
func (t *tracer) meanRate() topo.Rate {
	return topo.Rate(float64(len(t.times)) * topo.TraceBytes * 8 / t.period().Seconds())
}

func (t *tracer) nextChance() time.Duration { return t.round + t.times[t.next] }

// skipTo wastes the chances before now.
func (t *tracer) skipTo(now time.Duration) {
	if t.nextChance() >= now {
		return
	}
	t.round += (now - t.round - 1) / t.period() * t.period()
	t.next, _ = slices.BinarySearch(t.times, now-t.round)
}

// add queues a frame, unless limit others are waiting. The chances before it
// was due must have been served.
func (t *tracer) add(h *held, limit int) bool {
	queue := &t.data
	if h.frame.control() {
		queue, limit = &t.control, shape.ControlQueue
	}
	if queue.length >= limit {
		return false
	}
	queue.push(h)
	if t.sending == nil {
		t.skipTo(h.due)
		t.advance()
	}
	return true
}

// advance starts on the next frame, if there is one.
func (t *tracer) advance() {
	switch {
	case t.control.length > 0:
		t.sending = t.control.pop()
	case t.data.length > 0:
		t.sending = t.data.pop()
	default:
		t.sending = nil
		return
	}
	t.unsent = len(t.sending.frame.ethernet()) - ethernetHeader
}

// serve uses the chances before until, and hands each frame that they complete to send.
func (t *tracer) serve(until time.Duration, send func(*held)) {
	for t.sending != nil && t.nextChance() < until {
		room := topo.TraceBytes
		for t.sending != nil && t.unsent <= room {
			room -= t.unsent
			done := t.sending
			done.due = t.nextChance()
			t.advance()
			send(done)
		}
		t.unsent -= room
		t.next++
		if t.next == len(t.times) {
			t.round += t.period()
			t.next = 0
		}
	}
}

// enqueueTraced puts a frame that is due in the queue of its lane's trace.
func (r *Relay) enqueueTraced(h *held) {
	l := h.lane
	l.tracer.serve(h.due, r.ready)
	if !l.tracer.add(h, l.queue) {
		r.drops[l.From]++
		r.schedule.free(h)
	}
}

// releaseTraced takes a lane's trace away. What waited for it is due again at
// once, and so meets whatever limits the link next.
func (r *Relay) releaseTraced(l *lane) {
	now := r.now()
	for t := l.tracer; t != nil && t.sending != nil; t.advance() {
		r.schedule.put(t.sending, now)
	}
	l.tracer = nil
}
