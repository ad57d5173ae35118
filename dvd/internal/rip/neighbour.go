package rip

import (
	"cmp"
	"net/netip"
	"slices"

	"emu/dvd/internal/classic"
	"emu/dvd/internal/core"
)

// neighbour is what RIP adds to a column of the classic table.
type neighbour struct {
	classic.Neighbour
	iface   *iface
	address netip.Addr
	expires core.Time
	// entryExpires holds, by slot, when each distance of its vector times out.
	entryExpires []core.Time
	echoState
}

// find returns a neighbour's place on the interface, or the place that it would have.
func (i *iface) find(address netip.Addr) (at int, known bool) {
	return slices.BinarySearchFunc(i.neighbours, address, func(n *neighbour, a netip.Addr) int { return n.address.Compare(a) })
}

// timeout is when what is heard now runs out.
func (r *Router) timeout() core.Time { return r.now + core.SilentIntervals*r.interval }

// lenient puts a time-out off while this router is being run late. Its neighbours
// probably are too, and RIP gives them no way to say so. To drop them would start
// counts to infinity, whose work keeps the machine overloaded.
func (r *Router) lenient(timeout core.Time) core.Time { return timeout + r.lag.Margin() }

// hear notes a response from address, and returns nil if the table is full.
func (r *Router) hear(i *iface, address netip.Addr) *neighbour {
	at, known := i.find(address)
	if !known {
		if len(i.neighbours) >= i.MaxNeighbours() {
			r.counters.OverLimit++
			return nil
		}
		n := &neighbour{iface: i, address: address}
		i.neighbours = slices.Insert(i.neighbours, at, n)
		r.neighbours[&n.Neighbour] = n
		r.neighbourChanges = append(r.neighbourChanges, core.NeighbourChange{Interface: i.Index, Address: address, Up: true})
		r.rankNeighbours()
	}
	i.neighbours[at].expires = r.timeout()
	return i.neighbours[at]
}

func (r *Router) dropNeighbours(i *iface, gone func(*neighbour) bool) {
	before := len(i.neighbours)
	for _, n := range i.neighbours {
		if !gone(n) {
			continue
		}
		delete(r.neighbours, &n.Neighbour)
		if !n.deaf {
			r.neighbourChanges = append(r.neighbourChanges, core.NeighbourChange{Interface: i.Index, Address: n.address})
		}
	}
	i.neighbours = slices.DeleteFunc(i.neighbours, gone)
	if len(i.neighbours) < before {
		r.touchedAll = true
		r.rankNeighbours()
	}
}

// rankNeighbours gives the classic core the neighbours that hear us, with their costs.
func (r *Router) rankNeighbours() {
	r.table.Neighbours = r.table.Neighbours[:0]
	for _, i := range r.interfaces {
		for _, n := range i.neighbours {
			n.Cost = classic.Distance(i.Cost)
			if !n.deaf {
				r.table.Neighbours = append(r.table.Neighbours, &n.Neighbour)
			}
		}
	}
	if len(r.prefer) > 0 {
		slices.SortStableFunc(r.table.Neighbours, func(a, b *classic.Neighbour) int {
			return cmp.Compare(r.rank(r.neighbours[a]), r.rank(r.neighbours[b]))
		})
	}
}

func (r *Router) rank(n *neighbour) int {
	return r.prefer.Rank(n.iface.Index, n.address)
}
