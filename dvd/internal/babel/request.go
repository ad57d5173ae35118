package babel

import (
	"net/netip"
	"slices"

	"emu/dvd/internal/core"
)

// request is a pending seqno request (§3.2.7).
type request struct {
	id    routerID
	seqno seqno
	hops  uint8
	// to is the neighbour that it last went to, at sentAt.
	to     *neighbour
	sentAt core.Time
	// askers await the answer to a relayed request.
	askers []*neighbour
}

// satisfiedBy reports whether the selected route answers the request (§3.8.1.2).
func (q *request) satisfiedBy(s selection) bool {
	return s.metric != infinity && (s.id != q.id || !s.seqno.before(q.seqno))
}

// receiveRouteRequest answers with the route, or with its retraction (§3.8.1.1).
func (r *Router) receiveRouteRequest(n *neighbour, prefix netip.Prefix) {
	if !prefix.IsValid() {
		// The table that follows an unacknowledged greeting is the answer.
		if n.greeting == greetingAcked {
			r.queueTable(n)
			r.hurryHellos(n.iface) // whoever asks this has lost its state
		}
	} else if d := r.destination(prefix); d != nil {
		n.repeatUpdate(d, r.now)
		r.touch(d) // or a sweep could delete an empty entry before it is answered
	}
}

// receiveSeqnoRequest is §3.8.1.2.
func (r *Router) receiveSeqnoRequest(n *neighbour, m *message) {
	d := r.destinations[m.prefix]
	if d == nil {
		return
	}
	q := request{id: m.id, seqno: m.seqno, hops: m.hops - 1, sentAt: r.now}
	switch {
	case d.local:
		if m.id == r.id && r.seqno.before(m.seqno) {
			r.seqno++
			for _, origin := range r.origins {
				r.touch(origin)
			}
		}
		n.repeatUpdate(d, r.now)
		return
	case q.satisfiedBy(d.selected):
		n.repeatUpdate(d, r.now)
		return
	case q.hops == 0 || m.id == r.id:
		return
	}
	old := d.relayed
	if old == nil || old.id != q.id || old.seqno.before(q.seqno) || r.now >= old.sentAt+r.interval/2 {
		d.relayed = &request{id: q.id, seqno: q.seqno, hops: q.hops, sentAt: r.now}
		if old != nil {
			d.relayed.askers = old.askers
		}
	}
	if !slices.Contains(d.relayed.askers, n) {
		d.relayed.askers = append(d.relayed.askers, n)
	}
	r.touch(d)
}

// relay answers neighbours' requests, or forwards them along the selected
// route, again if that changes before the answer comes.
func (r *Router) relay(d *destination) {
	q, via := d.relayed, d.selected.via
	if q == nil {
		return
	}
	q.askers = slices.DeleteFunc(q.askers, func(n *neighbour) bool { return n.dropped })
	if len(q.askers) == 1 && q.askers[0] == via { // it must not go back to the asker
		via = d.otherNextHop()
	}
	expires := q.sentAt + 4*r.interval
	switch {
	case q.satisfiedBy(d.selected):
		for _, n := range q.askers {
			n.repeatUpdate(d, r.now)
		}
		d.relayed = nil
	case len(q.askers) == 0 || r.now >= expires:
		d.relayed = nil
	default:
		if q.to != via {
			q.to = via
			if via != nil {
				via.queueRequest(d, r.now)
			}
		}
		r.sweepBy(expires)
	}
}

// otherNextHop returns a feasible one that is not selected, or nil.
func (d *destination) otherNextHop() *neighbour {
	for i := range d.routes {
		if rt := &d.routes[i]; rt.via != d.selected.via && rt.total() != infinity && d.feasible(rt.advert) {
			return rt.via
		}
	}
	return nil
}

// ask requests the seqno that would make a route feasible (§3.8.2), and asks
// again each interval for as long as the route is wanted.
func (r *Router) ask(d *destination, wanted *route) {
	var s *source
	if wanted != nil {
		s = d.source(wanted.id)
	}
	if s == nil {
		d.asked = nil
		return
	}
	// A route that lags behind our seqno but is short enough needs only to catch
	// up, which a router short of its source can often answer.
	need := s.seqno
	if wanted.metric >= s.metric {
		need++
	}
	q := d.asked
	same := q != nil && q.id == s.id && q.seqno == need && q.to == wanted.via
	if !same || r.now >= q.sentAt+r.interval {
		d.asked = &request{id: s.id, seqno: need, hops: requestHops, to: wanted.via, sentAt: r.now}
		wanted.via.queueRequest(d, r.now)
	}
	r.sweepBy(d.asked.sentAt + r.interval)
}
