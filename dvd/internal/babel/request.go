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
	// from sent a relayed request. It and the earlier askers await the answer.
	from   *neighbour
	askers []*neighbour
	// doubted is set when to has sent an update since the request went to it, or is
	// no longer the next hop. Unless it is satisfied, the request may have been lost.
	doubted bool
	// returned is set once the askers of a doubted request have been told.
	returned bool
	// resends counts the copies of our own request that doubt has caused since sentAt.
	resends uint8
}

// satisfiedBy reports whether the selected route answers the request (§3.8.1.2).
func (q *request) satisfiedBy(s selection) bool {
	return s.metric != infinity && (s.id != q.id || !s.seqno.before(q.seqno))
}

// receiveRouteRequest answers with the route, or with its retraction (§3.8.1.1).
func (r *Router) receiveRouteRequest(n *neighbour, prefix netip.Prefix) {
	if !prefix.IsValid() {
		// The table that follows an unacknowledged greeting is the answer.
		n.wantsDump = n.greeting == greetingAcked
	} else if d := r.destination(prefix); d != nil {
		n.repeatUpdate(d, r.now)
		r.touch(d) // or a sweep could delete an empty entry before it is answered
	}
}

// dump answers a request for the whole table, at a limited rate (§3.8.1.1). It
// returns when one that must wait is due.
func (r *Router) dump(n *neighbour) core.Time {
	if !n.wantsDump {
		return core.Never
	}
	if due := n.dumpsDrainAt - (dumpBurst-1)*r.interval; r.now < due {
		return due
	}
	n.wantsDump = false
	n.dumpsDrainAt = max(n.dumpsDrainAt, r.now) + r.interval
	r.queueTable(n)
	r.hurryHellos(n.iface) // whoever asks this has lost its state
	return core.Never
}

// noteReply records an update for d from n, against the requests that went to n.
func (r *Router) noteReply(d *destination, n *neighbour) {
	for _, q := range [...]*request{d.asked, d.relayed} {
		if q != nil && q.to == n {
			q.doubted = true
			r.touch(d)
		}
	}
}

// receiveSeqnoRequest is §3.8.1.2.
func (r *Router) receiveSeqnoRequest(n *neighbour, m *message) {
	d := r.destinations.Get(m.prefix)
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
	if old == nil || old.doubted || old.id != q.id || old.seqno.before(q.seqno) || r.now >= old.sentAt+r.interval/2 {
		d.relayed = &request{id: q.id, seqno: q.seqno, hops: q.hops, from: n, sentAt: r.now}
		if old != nil {
			d.relayed.askers = old.askers
		}
	}
	if !slices.Contains(d.relayed.askers, n) {
		d.relayed.askers = append(d.relayed.askers, n)
	}
	r.touch(d)
}

// relay answers neighbours' requests, or forwards them. A request goes to one
// neighbour only (§3.8.1.2). If that turns out to be a dead end, the askers get an
// update that does not satisfy them, at which the originator asks again (§3.8.2.2).
func (r *Router) relay(d *destination) {
	q := d.relayed
	if q == nil {
		return
	}
	q.askers = slices.DeleteFunc(q.askers, func(n *neighbour) bool { return n.dropped })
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
		r.forward(d, q)
		r.sweepBy(expires)
	}
}

func (r *Router) forward(d *destination, q *request) {
	via := d.selected.via
	if via == q.from { // it must not go back
		via = d.otherNextHop()
	}
	switch {
	case via == nil || q.returned:
	case q.to == nil:
		q.to = via
		via.queueRequest(d, r.now)
	case q.to != via || q.doubted:
		q.doubted = true
		q.returned = true
		for _, n := range q.askers {
			n.repeatUpdate(d, r.now)
		}
	}
}

// otherNextHop returns one that is not selected, feasible if possible, or nil.
func (d *destination) otherNextHop() (found *neighbour) {
	for i := range d.routes {
		rt := &d.routes[i]
		if rt.via == d.selected.via || rt.total() == infinity {
			continue
		}
		if d.feasible(rt.advert) {
			return rt.via
		}
		found = rt.via
	}
	return found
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
	} else if q.doubted && q.resends < promptResends {
		q.doubted = false
		q.resends++
		wanted.via.queueRequest(d, r.now)
	}
	r.sweepBy(d.asked.sentAt + r.interval)
}

// requestFor returns the most demanding request that is pending with n.
func (d *destination) requestFor(n *neighbour) (found *request) {
	for _, q := range [...]*request{d.asked, d.relayed} {
		if q != nil && q.to == n && (found == nil || found.seqno.before(q.seqno)) {
			found = q
		}
	}
	return found
}
