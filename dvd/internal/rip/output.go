package rip

import (
	"net/netip"
	"slices"
	"time"

	"emu/dvd/internal/classic"
	"emu/dvd/internal/core"
)

var group = netip.AddrPortFrom(Group, Port)

// advertise is output processing (§3.10). It returns when it is next due.
func (r *Router) advertise(out *core.Output) core.Time {
	periodic := r.now >= r.updateAt
	triggered := len(r.changed) > 0 && r.now >= r.triggerAt
	// A table that takes more than one burst must not hold up the news in it.
	tableIsSlow := len(r.destinations) > maxBurst*maxEntries
	next := core.Never
	for _, i := range r.interfaces {
		if !i.greeted {
			r.requestTables(out, i)
		}
		if periodic || !i.greeted {
			i.outbox.addTable(group, len(r.destinations))
		}
		if i.greeted && (periodic && tableIsSlow || triggered && !periodic) {
			i.outbox.addNews(r.changed)
		}
		if r.worsened && (periodic || triggered) && r.mayLackOffers(i) {
			i.outbox.request = true
		}
		i.greeted = true
		nextPacket := r.flush(out, i)
		next = min(next, nextPacket)
		if periodic && r.updates%echoUpdates == 1 {
			r.sendEcho(out, i, group)
		}
	}

	if periodic {
		r.updates++
		// Early and never late, so that three intervals always hold three updates.
		r.updateAt = r.now + r.interval - r.upTo(r.interval/6)
	} else if triggered {
		// One to two seconds at the usual interval (§3.10.1).
		r.triggerAt = r.now + r.interval/30 + r.upTo(r.interval/30)
	}
	if periodic || triggered {
		for _, slot := range r.changed {
			r.destinations[slot].changed = false
		}
		r.changed = r.changed[:0]
		r.worsened = false
	}
	if len(r.changed) > 0 {
		next = min(next, r.triggerAt)
	}
	return min(next, r.updateAt)
}

func (r *Router) upTo(d time.Duration) time.Duration {
	return time.Duration(r.random.Int64N(int64(d) + 1))
}

func (r *Router) requestTables(out *core.Output, i *iface) {
	r.send(out, i, group, request, []entry{{family: familyNone, metric: uint32(r.infinity)}})
}

// appendRoute adds what an interface's neighbours are told of a destination, if anything.
func (r *Router) appendRoute(entries []entry, i *iface, slot int) []entry {
	d := &r.destinations[slot]
	distance, told := r.table.Advertise(slot, leavesBy(d.installed, i))
	if !told || !d.wasReachable {
		return entries
	}
	return append(entries, entry{family: familyIP, prefix: d.prefix, metric: r.metric(distance)})
}

// leavesBy reports whether any of a route's next hops is on the interface.
func leavesBy(route core.Route, i *iface) bool {
	for hop := range route.Hops {
		if hop.Interface == i.Index {
			return true
		}
	}
	return false
}

// send takes at most maxEntries.
func (r *Router) send(out *core.Output, i *iface, to netip.AddrPort, c command, entries []entry) {
	r.packet = appendHeader(r.packet[:0], c)
	for _, e := range entries {
		r.packet = appendEntry(r.packet, e)
	}
	out.Send(i.Index, to, r.packet)
}

// Leave implements core.Router.
func (r *Router) Leave(out *core.Output) {
	var entries []entry
	for _, d := range r.destinations {
		if d.prefix.IsValid() {
			entries = append(entries, entry{family: familyIP, prefix: d.prefix, metric: r.metric(classic.Infinite)})
		}
	}
	for chunk := range slices.Chunk(entries, maxEntries) {
		for _, i := range r.interfaces {
			r.send(out, i, group, response, chunk)
		}
	}
	if len(entries) > maxBurst*maxEntries {
		out.Gap = r.gap() / time.Duration(max(len(r.interfaces), 1))
	}
}
