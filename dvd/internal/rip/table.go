package rip

import (
	"net/netip"

	"emu/dvd/internal/classic"
	"emu/dvd/internal/core"
)

// garbageIntervals is how long a lost destination is advertised as infinite (§3.8).
const garbageIntervals = 4

// destination is what RIP adds to a row of the classic table.
type destination struct {
	// prefix is invalid in a free slot.
	prefix           netip.Prefix
	installed        core.Route
	touched, changed bool
	// wasReachable is set once it has had a route. Until then it is only a neighbour's
	// offer that is too long to use, and there is nothing to advertise or withdraw (§3.9.2).
	wasReachable bool
	// deleteAt is set while it is unreachable.
	deleteAt core.Time
}

// slot finds or adds a destination.
func (r *Router) slot(prefix netip.Prefix) int {
	slot, known := r.slots[prefix]
	if known {
		return slot
	}
	if last := len(r.freeSlots) - 1; last >= 0 {
		slot = r.freeSlots[last]
		r.freeSlots = r.freeSlots[:last]
	} else {
		slot = len(r.destinations)
		r.destinations = append(r.destinations, destination{})
	}
	r.slots[prefix] = slot
	r.destinations[slot] = destination{prefix: prefix, installed: core.Route{Prefix: prefix, Metric: core.Unreachable}}
	return slot
}

func (r *Router) touch(slot int) {
	if d := &r.destinations[slot]; !d.touched {
		d.touched = true
		r.touched = append(r.touched, slot)
	}
}

// recompute selects the route of each touched destination, and notes what the
// kernel and the neighbours must be told.
func (r *Router) recompute(out *core.Output) {
	if r.touchedAll {
		for slot, d := range r.destinations {
			if d.prefix.IsValid() {
				r.touch(slot)
			}
		}
	}
	for _, slot := range r.touched {
		d := &r.destinations[slot]
		d.touched = false
		before := r.table.Route(slot).Distance
		changed := r.table.Recompute(slot, r.infinity)
		route := r.table.Route(slot)
		r.forgetOffers(slot, route)
		if route.Distance > before {
			r.worsened = true
		}
		forwarding := core.Route{Prefix: d.prefix, Metric: core.Unreachable}
		if n := r.neighbours[route.Via]; n != nil {
			forwarding = core.Route{Prefix: d.prefix, Metric: core.Metric(route.Distance), Interface: n.iface.Index, NextHop: n.address}
			forwarding.Others = r.otherHops(slot, route)
		}
		// The horizon follows every next hop, so a change of the others is news too.
		if (changed || forwarding.Others != d.installed.Others) && !d.changed {
			d.changed = true
			r.changed = append(r.changed, slot)
		}
		if forwarding != d.installed {
			d.installed = forwarding
			out.Routes = append(out.Routes, forwarding)
		}
		if route.Distance != classic.Infinite {
			d.wasReachable = true
			d.deleteAt = 0
		} else if d.deleteAt == 0 {
			d.deleteAt = r.now + garbageIntervals*r.interval
			r.sweepBy(d.deleteAt)
		}
	}
	r.touched = r.touched[:0]
	r.touchedAll = false
}

// sharesLoad reports whether a neighbour is a further next hop of a multipath route.
func (r *Router) sharesLoad(n *classic.Neighbour, slot int, best classic.Route) bool {
	return r.multipath && best.Via != nil && n != best.Via && n.Through(slot, r.infinity) == best.Distance
}

func (r *Router) otherHops(slot int, best classic.Route) core.Hops {
	if !r.multipath {
		return core.Hops{}
	}
	var hops []core.Hop
	for _, stored := range r.table.Neighbours {
		if r.sharesLoad(stored, slot, best) {
			n := r.neighbours[stored]
			hops = append(hops, core.Hop{Interface: n.iface.Index, Address: n.address})
		}
	}
	return core.HopsOf(hops...)
}

// sweepBy asks for a sweep of the table at about t.
func (r *Router) sweepBy(t core.Time) { r.sweepAt = min(r.sweepAt, max(t, r.now+r.interval/16)) }

// sweep times out the distances that neighbours have stopped mentioning, as
// under split horizon, and collects garbage (§3.8).
func (r *Router) sweep() {
	r.sweepAt = core.Never
	for slot := range r.destinations {
		offered := false
		for _, stored := range r.table.Neighbours {
			if stored.Get(slot) == classic.Infinite {
				continue
			}
			offered = true
			if expires := r.neighbours[stored].entryExpires[slot]; r.lenient(expires) <= r.now {
				stored.Set(slot, classic.Infinite)
				r.touch(slot)
				r.sweepBy(r.now)
			} else {
				r.sweepBy(expires)
			}
		}
		d := &r.destinations[slot]
		switch {
		case d.deleteAt == 0: // reachable, or a free slot
		case d.deleteAt > r.now || offered || d.touched || d.changed || r.table.Own.Get(slot) != classic.Infinite:
			r.sweepBy(max(d.deleteAt, r.now+r.interval))
		default:
			delete(r.slots, d.prefix)
			*d = destination{}
			r.freeSlots = append(r.freeSlots, slot)
		}
	}
}

// distance and metric convert from and to the wire, where a router's own
// network is one hop away and not zero (§3.5).
func (r *Router) distance(metric uint32) classic.Distance {
	if classic.Distance(metric) >= r.infinity {
		return classic.Infinite
	}
	return classic.Distance(metric) - 1
}

func (r *Router) metric(d classic.Distance) uint32 { return uint32(min(d, r.infinity-1) + 1) }
