package rip

import (
	"net/netip"
	"slices"
	"time"

	"emu/dvd/internal/core"
)

// RIP has no acknowledgments, and a receiver loses what its socket cannot hold:
// for FRR, all after 65 packets. So each interface sends a burst, and then paces
// the rest.
const (
	maxBurst = 32
	maxGap   = 10 * time.Millisecond
	// pacedBatch is how many paced packets share one wake-up.
	pacedBatch = 4
	// maxAnswers bounds the answers that wait on one interface.
	maxAnswers = 1024
)

// outbox is what an interface has yet to send, most urgent first. It holds slots
// and not packets, so a distance is never out of date when it leaves.
type outbox struct {
	// news lists the slots of triggered updates, and inNews marks them.
	news   []int
	inNews []bool
	// table is the whole table on its way to the link's routers.
	table transfer
	// sentNews makes news and table take turns, so that no route times out in a storm of news.
	sentNews bool
	// request is set if the neighbours must be asked for their tables. It follows
	// our own news, so that they do not offer a route that we have just lost.
	request bool
	// answers are for diagnostic tools.
	answers []transfer

	// idleAt is when the packets so far would all have left, at one a gap.
	idleAt core.Time
}

// transfer is a response in progress: either the routes that were asked for, or
// a walk around the table that has some slots left.
type transfer struct {
	to         netip.AddrPort
	asked      []entry
	slot, left int
}

func (t *transfer) done() bool { return t.left == 0 && t.asked == nil }

func (o *outbox) addNews(slots []int) {
	for _, slot := range slots {
		if missing := slot + 1 - len(o.inNews); missing > 0 {
			o.inNews = append(o.inNews, make([]bool, missing)...)
		}
		if !o.inNews[slot] {
			o.inNews[slot] = true
			o.news = append(o.news, slot)
		}
	}
}

// addTable sends one table, however many routers want it. A walk in progress goes
// on for a full round, so that repeated requests cannot starve the last slots.
func (o *outbox) addTable(to netip.AddrPort, slots int) {
	if o.table.done() {
		o.table = transfer{to: to}
	} else if o.table.to != to {
		o.table.to = group
	}
	o.table.left = slots
}

func (o *outbox) addTableForTool(to netip.AddrPort, slots int) {
	waiting := slices.ContainsFunc(o.answers, func(t transfer) bool { return t.to == to && t.asked == nil })
	if !waiting {
		o.answers = append(o.answers, transfer{to: to, left: slots})
	}
}

// gap is the time between paced packets. The whole table fits in half an interval.
func (r *Router) gap() time.Duration {
	packets := len(r.destinations)/maxEntries + 1
	return min(maxGap, r.interval/time.Duration(max(2*packets, 500)))
}

// flush sends what the pace allows, and returns when there is more to send.
func (r *Router) flush(out *core.Output, i *iface) core.Time {
	o := &i.outbox
	gap := r.gap()
	o.idleAt = max(o.idleAt, r.now)
	for len(o.news) > 0 || !o.table.done() || o.request || len(o.answers) > 0 {
		if o.idleAt >= r.now+maxBurst*gap {
			return o.idleAt - (maxBurst-pacedBatch)*gap
		}
		before := len(out.Packets)
		r.sendNext(out, i)
		if len(out.Packets) > before {
			o.idleAt += gap
		}
	}
	return core.Never
}

// sendNext sends the most urgent packet, unless the horizon leaves it empty.
func (r *Router) sendNext(out *core.Output, i *iface) {
	o := &i.outbox
	switch {
	case len(o.news) > 0 && (o.table.done() || !o.sentNews):
		o.sentNews = true
		r.sendNews(out, i)
	case !o.table.done():
		o.sentNews = false
		r.sendPart(out, i, &o.table)
	case o.request:
		o.request = false
		r.requestTables(out, i)
	default:
		r.sendPart(out, i, &o.answers[0])
		if o.answers[0].done() {
			o.answers = o.answers[1:]
		}
	}
}

func (r *Router) sendNews(out *core.Output, i *iface) {
	o := &i.outbox
	r.entries = r.entries[:0]
	for len(o.news) > 0 && len(r.entries) < maxEntries {
		slot := o.news[0]
		o.news = o.news[1:]
		o.inNews[slot] = false
		r.entries = r.appendRoute(r.entries, i, slot)
	}
	if len(r.entries) > 0 {
		r.send(out, i, group, response, r.entries)
	}
}

func (r *Router) sendPart(out *core.Output, i *iface, t *transfer) {
	r.entries = append(r.entries[:0], r.lookUp(t.asked)...)
	t.asked = nil
	for t.left > 0 && len(r.entries) < maxEntries {
		r.entries = r.appendRoute(r.entries, i, t.slot)
		t.slot = (t.slot + 1) % len(r.destinations)
		t.left--
	}
	if len(r.entries) > 0 {
		r.send(out, i, t.to, response, r.entries)
	}
}
