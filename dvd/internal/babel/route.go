package babel

import (
	"net/netip"
	"slices"

	"emu/dvd/internal/core"
)

// destination gathers the entries of the route, source and request tables
// that concern one prefix.
type destination struct {
	prefix netip.Prefix
	// slot indexes per-neighbour state. It is -1 once the entry is deleted.
	slot    int
	touched bool
	// local marks a prefix that we originate, with localMetric.
	local       bool
	localMetric uint16

	routes   []route
	sources  []source
	selected selection
	// heldUntil, if not zero, is when a lost prefix may follow a shorter one
	// again. Until then it rejects packets if there is such a one.
	heldUntil core.Time
	rejects   bool
	// asked is our own seqno request, and relayed one made for neighbours.
	asked, relayed *request
}

// route is what one neighbour last said (§3.2.6). A retraction deletes it.
type route struct {
	advert
	via     *neighbour
	nextHop netip.Addr
	expires core.Time
}

// total is the route's metric with the link's cost added (§3.5.2).
func (rt *route) total() uint16 { return uint16(min(uint32(rt.metric)+uint32(rt.via.cost), infinity)) }

func (d *destination) routeVia(n *neighbour) *route {
	for i := range d.routes {
		if d.routes[i].via == n {
			return &d.routes[i]
		}
	}
	return nil
}

// destination finds or adds an entry, and returns nil if the table is full.
func (r *Router) destination(prefix netip.Prefix) *destination {
	if d := r.destinations[prefix]; d != nil {
		return d
	}
	if len(r.destinations) >= core.MaxDestinations {
		r.counters.OverLimit++
		return nil
	}
	return r.addDestination(prefix)
}

func (r *Router) addDestination(prefix netip.Prefix) *destination {
	d := &destination{prefix: prefix, slot: len(r.slots), selected: selection{advert: advert{metric: infinity}}}
	if last := len(r.freeSlots) - 1; last >= 0 {
		d.slot = r.freeSlots[last]
		r.freeSlots = r.freeSlots[:last]
		r.slots[d.slot] = d
	} else {
		r.slots = append(r.slots, d)
	}
	r.destinations[prefix] = d
	r.lengths[prefix.Bits()] = true
	return d
}

func (r *Router) deleteDestination(d *destination) {
	for _, i := range r.interfaces {
		for _, n := range i.neighbours {
			*n.stateOf(d) = 0
		}
	}
	delete(r.destinations, d.prefix)
	r.slots[d.slot] = nil
	r.freeSlots = append(r.freeSlots, d.slot)
	d.slot = -1
}

func (r *Router) setOrigins(origins []core.Origin) {
	for _, d := range r.origins {
		d.local = false
		r.touch(d)
	}
	r.origins = r.origins[:0]
	for _, o := range origins {
		d := r.destinations[o.Prefix]
		if d == nil {
			d = r.addDestination(o.Prefix)
		}
		metric := uint16(min(o.Metric, infinity-1))
		if d.local { // reached over several interfaces
			metric = min(metric, d.localMetric)
		}
		d.local = true
		d.localMetric = metric
		r.origins = append(r.origins, d)
		r.touch(d)
	}
}

// receiveUpdate is route acquisition (§3.5.3). Unfeasible routes are stored
// too: they show whom to ask for a new seqno.
func (r *Router) receiveUpdate(n *neighbour, m *message) {
	switch {
	case !m.prefix.IsValid():
		r.forgetRoutes(n)
		return
	case m.metric == infinity || m.id == r.id: // our own announcement can only lead back here
		if d := r.destinations[m.prefix]; d != nil {
			r.removeRoutes(d, func(rt route) bool { return rt.via == n })
		}
		return
	case !core.Routable(m.prefix):
		return
	}
	d := r.destination(m.prefix)
	if d == nil {
		return
	}
	rt := d.routeVia(n)
	if rt == nil {
		if r.routeCount >= core.MaxRoutes {
			r.counters.OverLimit++
			return
		}
		r.routeCount++
		if d.routes == nil {
			d.routes = make([]route, 0, 2) // a second route is usual, and then costs no copy
		}
		d.routes = append(d.routes, route{via: n})
		rt = &d.routes[len(d.routes)-1]
	}
	if rt.advert != m.advert || rt.nextHop != m.address {
		rt.advert = m.advert
		rt.nextHop = m.address
		r.touch(d)
	}
	rt.expires = core.Never
	if m.interval != noExpiry {
		rt.expires = r.now + holdTime(m.interval)
		r.sweepBy(rt.expires)
	}
}

func (r *Router) forgetRoutes(n *neighbour) {
	for _, d := range r.slots {
		if d != nil {
			r.removeRoutes(d, func(rt route) bool { return rt.via == n })
		}
	}
}

func (r *Router) removeRoutes(d *destination, gone func(route) bool) {
	before := len(d.routes)
	d.routes = slices.DeleteFunc(d.routes, gone)
	if len(d.routes) < before {
		r.routeCount -= before - len(d.routes)
		r.touch(d)
	}
}

// sweepBy asks for a sweep of the table at about t.
func (r *Router) sweepBy(t core.Time) { r.sweepAt = min(r.sweepAt, max(t, r.now+r.lazyDelay())) }

// sweep runs the timers of every destination. One pass at the earliest
// deadline is cheaper than a timer for each of a million routes.
func (r *Router) sweep() {
	r.sweepAt = core.Never
	for _, d := range r.slots {
		if d == nil {
			continue
		}
		r.removeRoutes(d, func(rt route) bool { return rt.expires <= r.now })
		for i := range d.routes {
			r.sweepBy(d.routes[i].expires)
		}
		r.expireSources(d)
		if d.asked != nil || d.relayed != nil || d.heldUntil != 0 {
			r.touch(d)
		}
		if !d.touched && !d.local && len(d.routes) == 0 && len(d.sources) == 0 {
			r.deleteDestination(d)
		}
	}
}
