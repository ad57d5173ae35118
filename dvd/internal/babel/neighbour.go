package babel

import (
	"net/netip"
	"slices"
	"time"

	"emu/dvd/internal/core"
)

// neighbour is an entry of the neighbour table (§3.2.4).
type neighbour struct {
	iface   *iface
	address netip.Addr
	dropped bool

	heardAt core.Time
	// heardHello is set while the last hello, at heardHelloAt, is recent.
	heardHello   bool
	heardHelloAt core.Time
	// helloInterval is the neighbour's own, or ours until it has said.
	helloInterval time.Duration
	// multicasts is set once a multicast hello has given the interval. Until then unicast ones do.
	multicasts bool
	// updateInterval is from its last update.
	updateInterval time.Duration

	txcost     uint16
	ihuExpires core.Time
	// cost is the link's cost: the txcost, once hellos pass both ways (§3.4.3).
	// On a LAN it is then our interface's own.
	cost uint16

	// newestOpaque is from the newest acknowledgment request. It tells
	// overtaken packets until orderedUntil.
	newestOpaque uint16
	orderedUntil core.Time

	// wantsDump is set while its request for the whole table is unanswered.
	wantsDump bool
	// dumpsDrainAt limits the rate of answers, as a leaky bucket: each adds an
	// interval to it, and the bucket is empty once that time has come.
	dumpsDrainAt core.Time

	// gateways are those of its last updates, by family.
	gateways [aeIPv6 + 1]*gateway

	outbox
}

// hear notes a packet from address, and returns nil if the table is full.
func (r *Router) hear(i *iface, address netip.Addr) *neighbour {
	for _, n := range i.neighbours {
		if n.address == address {
			n.heardAt = r.now
			return n
		}
	}
	if len(i.neighbours) >= i.MaxNeighbours() {
		r.counters.OverLimit++
		return nil
	}
	n := &neighbour{
		iface: i, address: address, heardAt: r.now, helloInterval: r.interval,
		txcost: infinity, cost: infinity, ihuExpires: core.Never,
		outbox: outbox{timeout: r.interval / 2, nextOpaque: uint16(r.random.Uint32())},
	}
	i.neighbours = append(i.neighbours, n)
	i.unheard = slices.DeleteFunc(i.unheard, func(a netip.Addr) bool { return a == address })
	r.hurryHellos(i)
	r.greet(n)
	return n
}

// checkOrder records a packet's place in n's sequence, unless it is older than
// one already taken, and so could replace news with what came before. Only a
// sender that uses the orderedMark has a sequence: to others the opaque value is
// arbitrary (§4.6.3). An overtaken packet goes unacknowledged, as if lost.
func (r *Router) checkOrder(n *neighbour, messages []message) (overtaken bool) {
	if len(messages) == 0 || !messages[len(messages)-1].ordered {
		return false
	}
	opaque := messages[len(messages)-1].opaque
	if behind := n.newestOpaque - opaque; r.now < n.orderedUntil && behind > 0 && behind <= 2*window {
		return true
	}
	n.newestOpaque = opaque
	n.orderedUntil = r.now + 2*r.interval
	return false
}

func (r *Router) receiveHello(n *neighbour, m *message) {
	if m.interval != 0 && (!m.unicast || !n.multicasts || !n.heardHello) {
		n.helloInterval = m.interval
		n.multicasts = !m.unicast
	}
	n.heardHelloAt = r.now
	if !n.heardHello {
		n.heardHello = true
		r.hurryHellos(n.iface)
		r.updateCost(n)
	}
}

func (r *Router) receiveIHU(n *neighbour, m *message) {
	if m.address.IsValid() && m.address != n.iface.LinkLocal || m.interval == 0 {
		return
	}
	n.txcost = m.metric
	n.ihuExpires = r.now + holdTime(m.interval)
	r.updateCost(n)
}

func (r *Router) updateCost(n *neighbour) {
	cost := max(n.txcost, 1) // §3.4.3: strictly positive
	if n.iface.LAN && cost != infinity {
		cost = max(n.iface.cost(), 1)
	}
	if !n.heardHello || n.dropped {
		cost = infinity
	}
	if cost == n.cost {
		return
	}
	up, wasUp := cost != infinity, n.cost != infinity
	if up != wasUp {
		r.neighbourChanges = append(r.neighbourChanges, core.NeighbourChange{Interface: n.iface.Index, Address: n.address, Up: up})
	}
	n.cost = cost
	for _, d := range r.slots {
		if d != nil && d.routeVia(n) != nil {
			r.touch(d)
		}
	}
}

func (n *neighbour) silentAt() core.Time { return n.heardAt + core.SilentIntervals*n.helloInterval }

func (n *neighbour) deadline() core.Time { return min(n.silentAt(), n.ihuExpires) }

func (r *Router) expireNeighbours(i *iface) {
	for _, n := range i.neighbours {
		if r.now >= n.silentAt() {
			if n.cost != infinity && len(i.unheard) < i.MaxNeighbours() {
				i.unheard = append(i.unheard, n.address)
				r.hurryHellos(i)
			}
			r.dropNeighbour(n)
			continue
		}
		// This needs no deadline: the packets that keep n from silence cause steps.
		if n.heardHello && r.now >= n.heardHelloAt+helloHistory*n.helloInterval {
			n.heardHello = false
			r.updateCost(n)
		}
		if r.now >= n.ihuExpires {
			n.txcost = infinity
			n.ihuExpires = core.Never
			r.updateCost(n)
		}
	}
	i.neighbours = slices.DeleteFunc(i.neighbours, func(n *neighbour) bool { return n.dropped })
}

// dropNeighbour forgets n's routes. The caller removes it from its interface.
func (r *Router) dropNeighbour(n *neighbour) {
	n.dropped = true
	r.updateCost(n)
	r.forgetRoutes(n)
}
