package babel

import (
	"net/netip"
	"slices"
	"time"

	"emu/dvd/internal/core"
)

// outbox is what we owe one neighbour. It holds destinations, not messages, so
// whatever is sent, or sent again, is the latest state.
type outbox struct {
	greeting greeting
	queue    []*destination
	states   []entryState // by destination.slot
	acks     []uint16
	// sendAt is when the most urgent of the above is due.
	sendAt core.Time

	inFlight   []sentPacket // oldest first
	nextOpaque uint16
	timeout    time.Duration
}

// greeting is the progress of the first packet to a neighbour, which retracts
// all that it may remember of us and asks for its table.
type greeting uint8

const (
	greetingDue greeting = iota
	greetingSent
	greetingAcked
)

// entryState is what one neighbour is owed, and has been told, of one destination.
type entryState uint8

const (
	updateDue entryState = 1 << iota
	requestDue
	refreshDue
	// told means that the neighbour may hold a route from us.
	told

	queued = updateDue | requestDue | refreshDue
)

// sentPacket remembers what to repeat if a packet is not acknowledged (§3.3).
type sentPacket struct {
	opaque    uint16
	at        core.Time
	greeting  bool
	updates   []*destination
	requests  []*destination
	refreshes []*destination
}

func (s sentPacket) hasContent() bool {
	return s.greeting || len(s.updates)+len(s.requests)+len(s.refreshes) > 0
}

func (o *outbox) stateOf(d *destination) *entryState {
	if missing := d.slot + 1 - len(o.states); missing > 0 {
		o.states = append(o.states, make([]entryState, missing)...)
	}
	return &o.states[d.slot]
}

func (o *outbox) enqueue(d *destination, what entryState, at core.Time) {
	if d.slot < 0 {
		return
	}
	state := o.stateOf(d)
	if *state&queued == 0 {
		o.queue = append(o.queue, d)
	}
	*state |= what
	o.sendAt = min(o.sendAt, at)
}

// advertTo applies split horizon (§3.7.4): a route is of no use to its next hop.
func (d *destination) advertTo(n *neighbour) advert {
	a := d.selected.advert
	if d.selected.via == n || d.prefix.Addr().Is4() && !n.iface.IPv4.IsValid() {
		a.metric = infinity
	}
	return a
}

// queueUpdate spares the neighbour the retraction of a route that it never had.
func (n *neighbour) queueUpdate(d *destination, at core.Time) {
	if d.advertTo(n).metric != infinity || *n.stateOf(d)&told != 0 {
		n.enqueue(d, updateDue, at)
	}
}

// repeatUpdate sends the route, or its retraction, whatever was sent before.
func (n *neighbour) repeatUpdate(d *destination, at core.Time) { n.enqueue(d, updateDue|told, at) }

func (n *neighbour) queueRequest(d *destination, at core.Time) { n.enqueue(d, requestDue, at) }

func (r *Router) queueTable(n *neighbour) {
	for _, d := range r.slots {
		if d != nil {
			n.queueUpdate(d, r.now)
		}
	}
}

func (r *Router) greet(n *neighbour) {
	n.greeting = greetingDue
	n.sendAt = r.now
	r.queueTable(n)
}

func (r *Router) oweAck(n *neighbour, m *message) {
	if len(n.acks) >= 4*window {
		r.counters.OverLimit++
		return
	}
	n.acks = append(n.acks, m.opaque)
	n.sendAt = min(n.sendAt, r.now+min(m.interval/2, r.lazyDelay()))
	if len(n.acks) >= promptAcks {
		n.sendAt = r.now
	}
}

// receiveAck also repeats every older packet. Each was lost or overtaken,
// and an overtaken one is either not used or has replaced newer news.
func (r *Router) receiveAck(n *neighbour, opaque uint16) {
	k := slices.IndexFunc(n.inFlight, func(s sentPacket) bool { return s.opaque == opaque })
	if k < 0 {
		return
	}
	acked := n.inFlight[k]
	for _, d := range acked.updates {
		if d.rejects && d.slot >= 0 {
			r.touch(d) // this may end its hold
		}
	}
	r.recycle(acked.updates)
	if acked.greeting {
		n.greeting = greetingAcked
	}
	n.timeout = min(2*(r.now-acked.at+r.lazyDelay()), maxRetransmit)
	r.repeat(n, n.inFlight[:k])
	n.inFlight = slices.Delete(n.inFlight, 0, k+1)
}

// recycle keeps an acknowledged packet's list for a later one. The lists would
// be most of a starting router's garbage.
func (r *Router) recycle(list []*destination) {
	if list != nil && len(r.spareLists) < window {
		clear(list)
		r.spareLists = append(r.spareLists, list[:0])
	}
}

func (r *Router) emptyList() []*destination {
	last := len(r.spareLists) - 1
	if last < 0 {
		return make([]*destination, 0, 8)
	}
	list := r.spareLists[last]
	r.spareLists = r.spareLists[:last]
	return list
}

func (r *Router) repeat(n *neighbour, lost []sentPacket) {
	for _, s := range lost {
		if s.greeting {
			r.greet(n)
		}
		for _, d := range s.updates {
			n.repeatUpdate(d, r.now)
		}
		for _, d := range s.requests {
			n.queueRequest(d, r.now)
		}
		for _, d := range s.refreshes {
			n.enqueue(d, refreshDue, r.now)
		}
	}
}

// transmit sends what is due to a neighbour, and returns when more will be.
func (r *Router) transmit(n *neighbour, out *core.Output) core.Time {
	if len(n.inFlight) > 0 && r.now >= n.inFlight[0].at+n.timeout {
		r.repeat(n, n.inFlight)
		n.inFlight = nil
		n.timeout = min(2*n.timeout, maxRetransmit)
	}
	if r.now >= n.sendAt {
		for more := true; more; {
			more = r.sendPacket(n, out)
		}
		if len(n.queue) == 0 && n.greeting != greetingDue {
			n.sendAt = core.Never
		}
	}
	if r.now >= n.probeAt(r.interval) {
		r.probe(n, out)
	}
	next := n.sendAt
	if next <= r.now { // held back by the window, which an acknowledgment opens
		next = core.Never
	}
	if len(n.inFlight) > 0 {
		next = min(next, n.inFlight[0].at+n.timeout, n.probeAt(r.interval))
	}
	return next
}

// probeAt is when a working neighbour that owes an acknowledgment is next asked for one.
// A stall or a one-way fault can stretch the timeout to maxRetransmit, and a lost
// packet must not wait for that once the link is well again.
func (n *neighbour) probeAt(gap time.Duration) core.Time {
	if n.cost == infinity || len(n.inFlight) >= 2*window || !slices.ContainsFunc(n.inFlight, sentPacket.hasContent) {
		return core.Never
	}
	return n.inFlight[len(n.inFlight)-1].at + gap
}

// probe sends a bare acknowledgment request, whose answer shows up the older packets as lost.
func (r *Router) probe(n *neighbour, out *core.Output) {
	r.packet.reset(n.iface.MTU)
	r.packet.ackRequest(n.nextOpaque, r.lazyDelay())
	n.inFlight = append(n.inFlight, sentPacket{opaque: n.nextOpaque, at: r.now})
	n.nextOpaque++
	out.Send(n.iface.Index, netip.AddrPortFrom(n.address, Port), r.packet.finish())
}

// sendPacket sends n one packet, and reports whether there was anything to put in it.
func (r *Router) sendPacket(n *neighbour, out *core.Output) bool {
	p := &r.packet
	windowOpen := len(n.inFlight) < window
	p.reset(n.iface.MTU)
	sent := sentPacket{opaque: n.nextOpaque, at: r.now}
	// The greeting goes before the acknowledgments, or the neighbour would take its
	// request for a new one and send its table twice; see receiveRouteRequest.
	if windowOpen && n.greeting == greetingDue {
		p.retractAll(r.updateInterval)
		p.requestAll()
		n.greeting = greetingSent
		sent.greeting = true
	}
	for _, opaque := range n.acks {
		p.ack(opaque)
	}
	n.acks = n.acks[:0]
	written := 0
	for windowOpen && written < len(n.queue) && !p.full() {
		finished := r.writeEntry(n, n.queue[written], &sent)
		if finished {
			written++
		}
	}
	if written == len(n.queue) {
		n.queue = n.queue[:0] // keeps its memory
	} else {
		n.queue = n.queue[written:]
	}
	if sent.hasContent() {
		p.ackRequest(sent.opaque, r.lazyDelay())
		n.nextOpaque++
		n.inFlight = append(n.inFlight, sent)
	}
	if p.empty() {
		return false
	}
	out.Send(n.iface.Index, netip.AddrPortFrom(n.address, Port), p.finish())
	return true
}

// writeEntry writes one message about d, and reports whether it was the last.
func (r *Router) writeEntry(n *neighbour, d *destination, sent *sentPacket) bool {
	if d.slot < 0 {
		return true
	}
	state := n.stateOf(d)
	if *state&updateDue != 0 {
		a := d.advertTo(n)
		if a.metric != infinity || *state&told != 0 {
			r.packet.update(d.prefix, a, n.iface.IPv4, r.updateInterval)
			if sent.updates == nil {
				sent.updates = r.emptyList()
			}
			sent.updates = append(sent.updates, d)
		}
		*state &^= updateDue | told
		if a.metric != infinity {
			*state |= told
		}
		return *state&queued == 0
	}
	if *state&refreshDue != 0 {
		*state &^= refreshDue
		r.packet.routeRequest(d.prefix)
		sent.refreshes = append(sent.refreshes, d)
		return *state&queued == 0
	}
	*state &^= requestDue
	if q := d.requestFor(n); q != nil {
		r.packet.seqnoRequest(d.prefix, q.id, q.seqno, q.hops)
		sent.requests = append(sent.requests, d)
	}
	return true
}
