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
	// rejects is set while packets must not follow a shorter prefix.
	rejects bool
	// refreshing is set once the selected route's next hop is asked to repeat it.
	refreshing bool

	routes   []route
	sources  []source
	selected selection
	// firstSource backs sources until there is a second, which saves an allocation.
	firstSource [1]source
	// staleUntil, if not zero, is when the selected route expires, given that the
	// updates for it are unfeasible and so do not renew it.
	staleUntil core.Time
	// heldUntil, if not zero, is when neighbours' routes to a lost prefix have expired.
	heldUntil core.Time
	// asked is our own seqno request, and relayed one made for neighbours.
	asked, relayed *request
}

// route is what one neighbour last said (§3.2.6). A retraction deletes it.
type route struct {
	advert
	*gateway
	expires core.Time
}

// gateway is the neighbour that a route was heard from, and where it sends packets.
// Routes share one, since a large lab has millions of them.
type gateway struct {
	via     *neighbour
	nextHop netip.Addr
}

// noGateway is that of our own prefixes, and of unreachable ones.
var noGateway = new(gateway)

// gatewayAt reuses the neighbour's last gateway of the address's family, if it can.
func (n *neighbour) gatewayAt(nextHop netip.Addr) *gateway {
	last := &n.gateways[family(nextHop)]
	if *last == nil || (*last).nextHop != nextHop {
		*last = &gateway{n, nextHop}
	}
	return *last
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
	if d := r.destinations.Get(prefix); d != nil {
		return d
	}
	if r.destinations.Len() >= core.MaxDestinations {
		r.counters.OverLimit++
		return nil
	}
	return r.addDestination(prefix)
}

func (r *Router) addDestination(prefix netip.Prefix) *destination {
	d := &destination{prefix: prefix, slot: len(r.slots), selected: selection{advert{metric: infinity}, noGateway}}
	d.sources = d.firstSource[:0]
	if last := len(r.freeSlots) - 1; last >= 0 {
		d.slot = r.freeSlots[last]
		r.freeSlots = r.freeSlots[:last]
		r.slots[d.slot] = d
	} else {
		r.slots = append(r.slots, d)
	}
	r.destinations.Set(prefix, d)
	r.lengths[prefix.Bits()] = true
	return d
}

func (r *Router) deleteDestination(d *destination) {
	for _, i := range r.interfaces {
		for _, n := range i.neighbours {
			*n.stateOf(d) = 0
		}
	}
	r.destinations.Delete(d.prefix)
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
		d := r.destinations.Get(o.Prefix)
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
		if d := r.destinations.Get(m.prefix); d != nil {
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
	r.noteReply(d, n)
	rt := d.routeVia(n)
	if rt == nil {
		if r.routeCount >= core.MaxRoutes {
			r.counters.OverLimit++
			return
		}
		r.routeCount++
		if d.routes == nil {
			d.routes = make([]route, 0, min(len(r.interfaces), usualRoutes))
		}
		d.routes = append(d.routes, route{gateway: n.gatewayAt(m.address)})
		rt = &d.routes[len(d.routes)-1]
	}
	if n == d.selected.via {
		d.refreshing = false
		if d.staleUntil == 0 && !d.feasible(m.advert) {
			d.staleUntil = min(rt.expires, r.now+holdTime(r.updateInterval))
		}
	}
	if rt.advert != m.advert {
		rt.advert = m.advert
		r.touch(d)
	}
	if rt.nextHop != m.address {
		rt.gateway = n.gatewayAt(m.address)
		r.touch(d)
	}
	rt.expires = core.Never
	if m.interval != noExpiry {
		rt.expires = r.now + holdTime(m.interval)
		n.updateInterval = m.interval
		r.sweepBy(rt.refreshAt())
	}
}

// refreshAt is shortly before the route expires, and well after an update was due.
func (rt *route) refreshAt() core.Time {
	if rt.expires == core.Never {
		return core.Never
	}
	return rt.expires - min(rt.via.updateInterval/2, 2*rt.via.helloInterval)
}

// refresh asks for the selected route again if it is about to expire (§3.8.2.3).
func (r *Router) refresh(d *destination, rt *route) {
	if at := rt.refreshAt(); r.now < at {
		r.sweepBy(at)
		return
	}
	if rt.via == d.selected.via && !d.refreshing {
		d.refreshing = true
		rt.via.enqueue(d, refreshDue, r.now)
	}
	r.sweepBy(rt.expires)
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
			r.refresh(d, &d.routes[i])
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
