package rip

import (
	"net/netip"
	"slices"

	"emu/dvd/internal/classic"
	"emu/dvd/internal/core"
)

// receiveRequest is §3.9.1.
func (r *Router) receiveRequest(i *iface, from netip.AddrPort, entries []entry) {
	// Whatever the asker's infinity is, it is at least the RFC's or our own.
	whole := len(entries) == 1 && entries[0].family == familyNone && classic.Distance(entries[0].metric) >= min(rfcInfinity, r.infinity)
	switch {
	case len(entries) == 0:
	case whole && from.Port() == Port:
		i.outbox.addTable(from, len(r.destinations))
	case len(i.outbox.answers) >= maxAnswers:
		r.counters.OverLimit++
	case whole:
		i.outbox.addTableForTool(from, len(r.destinations))
	default:
		for chunk := range slices.Chunk(entries, maxEntries) {
			i.outbox.answers = append(i.outbox.answers, transfer{to: from, asked: slices.Clone(chunk)})
		}
	}
}

// lookUp answers a request for single routes. It comes from a diagnostic tool,
// and gets no horizon.
func (r *Router) lookUp(asked []entry) []entry {
	for k, e := range asked {
		asked[k].metric = r.metric(classic.Infinite)
		if slot, known := r.slots[e.prefix]; known {
			asked[k].metric = r.metric(r.table.Route(slot).Distance)
		}
	}
	return asked
}

// usable is the validation of §3.9.2.
func (e entry) usable() bool { return e.prefix.IsValid() && core.Routable(e.prefix) && e.metric > 0 }

// receiveResponse is §3.9.2.
func (r *Router) receiveResponse(i *iface, from netip.Addr, entries []entry) {
	n := r.hear(i, from)
	if n == nil || n.deaf {
		return
	}
	if slices.ContainsFunc(entries, func(e entry) bool { return !e.usable() }) {
		r.counters.Malformed++
	}
	for _, e := range entries {
		if !e.usable() {
			continue
		}
		d := r.distance(e.metric)
		slot, known := r.slots[e.prefix]
		switch {
		case !known && d == classic.Infinite:
			continue
		case !known && len(r.slots) >= core.MaxDestinations:
			r.counters.OverLimit++
			continue
		case !known:
			slot = r.slot(e.prefix)
		}
		r.store(n, slot, d)
	}
	r.sweepBy(n.expires)
}

// store puts a distance in a neighbour's vector, and restarts its time-out.
func (r *Router) store(n *neighbour, slot int, d classic.Distance) {
	if missing := slot + 1 - len(n.entryExpires); missing > 0 {
		if d == classic.Infinite {
			return
		}
		// Vectors are dense, so each neighbour may take only its share.
		if slot*len(r.neighbours) >= core.MaxRoutes {
			r.counters.OverLimit++
			r.touch(slot) // so that it is collected
			return
		}
		n.entryExpires = append(n.entryExpires, make([]core.Time, missing)...)
	}
	n.entryExpires[slot] = n.expires
	changed := n.Set(slot, d)
	if changed {
		r.touch(slot)
	}
}
