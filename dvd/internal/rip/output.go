package rip

import (
	"net/netip"
	"slices"
	"time"

	"emu/dvd/internal/classic"
	"emu/dvd/internal/core"
)

// maxAnswers bounds the requests that one Step answers.
const maxAnswers = 1024

// answer is a request that awaits its response.
type answer struct {
	iface *iface
	to    netip.AddrPort
	// entries is nil if the whole table is wanted.
	entries []entry
}

// receiveRequest is §3.9.1.
func (r *Router) receiveRequest(i *iface, from netip.AddrPort, entries []entry) {
	a := answer{iface: i, to: from}
	// Whatever the asker's infinity is, it is at least the RFC's or our own.
	whole := len(entries) == 1 && entries[0].family == familyNone && classic.Distance(entries[0].metric) >= min(16, r.infinity)
	switch {
	case len(entries) == 0:
		return
	case !whole:
		a.entries = slices.Clone(entries)
	default:
		// One table a link and a step, however many routers ask.
		k := slices.IndexFunc(r.answers, func(b answer) bool {
			bothRouters := b.to.Port() == Port && from.Port() == Port
			return b.iface == i && b.entries == nil && (b.to == from || bothRouters)
		})
		if k >= 0 {
			if r.answers[k].to != from {
				r.answers[k].to = group
			}
			return
		}
	}
	if len(r.answers) == maxAnswers {
		r.counters.OverLimit++
		return
	}
	r.answers = append(r.answers, a)
}

var group = netip.AddrPortFrom(Group, Port)

// advertise is output processing (§3.10). It returns when it is next due.
func (r *Router) advertise(out *core.Output) core.Time {
	periodic := r.now >= r.updateAt
	triggered := len(r.changed) > 0 && r.now >= r.triggerAt
	for _, i := range r.interfaces {
		if !i.greeted {
			r.send(out, i, group, request, []entry{{family: familyNone, metric: uint32(r.infinity)}})
		}
		if periodic || !i.greeted {
			r.send(out, i, group, response, r.wholeVector(i))
		} else if triggered {
			r.send(out, i, group, response, r.vector(i, r.changed))
		}
		i.greeted = true
	}
	for _, a := range r.answers {
		if r.byIndex[a.iface.Index] == a.iface {
			r.send(out, a.iface, a.to, response, r.lookUp(a))
		}
	}
	r.answers = nil

	if periodic {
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
	}
	if len(r.changed) > 0 {
		return min(r.updateAt, r.triggerAt)
	}
	return r.updateAt
}

func (r *Router) upTo(d time.Duration) time.Duration {
	return time.Duration(r.random.Int64N(int64(d) + 1))
}

// vector is what an interface's neighbours are told of some destinations. It is
// valid until the next call.
func (r *Router) vector(i *iface, slots []int) []entry {
	r.entries = r.entries[:0]
	for _, slot := range slots {
		d := &r.destinations[slot]
		if distance, told := r.table.Advertise(slot, d.installed.Interface == i.Index); told {
			r.entries = append(r.entries, entry{family: familyIP, prefix: d.prefix, metric: r.metric(distance)})
		}
	}
	return r.entries
}

func (r *Router) wholeVector(i *iface) []entry {
	slots := make([]int, 0, len(r.slots))
	for slot, d := range r.destinations {
		if d.prefix.IsValid() {
			slots = append(slots, slot)
		}
	}
	return r.vector(i, slots)
}

// lookUp answers a request. One for single routes comes from a diagnostic tool,
// and gets no horizon.
func (r *Router) lookUp(a answer) []entry {
	if a.entries == nil {
		return r.wholeVector(a.iface)
	}
	for k, e := range a.entries {
		a.entries[k].metric = r.metric(classic.Infinite)
		if slot, known := r.slots[e.prefix]; known {
			a.entries[k].metric = r.metric(r.table.Route(slot).Distance)
		}
	}
	return a.entries
}

func (r *Router) send(out *core.Output, i *iface, to netip.AddrPort, c command, entries []entry) {
	for chunk := range slices.Chunk(entries, maxEntries) {
		r.packet = appendHeader(r.packet[:0], c)
		for _, e := range chunk {
			r.packet = appendEntry(r.packet, e)
		}
		out.Send(i.Index, to, r.packet)
	}
}

// Leave implements core.Router.
func (r *Router) Leave(out *core.Output) {
	for _, i := range r.interfaces {
		entries := r.wholeVector(i)
		for k := range entries {
			entries[k].metric = r.metric(classic.Infinite)
		}
		r.send(out, i, group, response, entries)
	}
}
