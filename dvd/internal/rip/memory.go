package rip

import "emu/dvd/internal/classic"

// Memory says which of its neighbours' offers a router keeps.
//
// A neighbour with plain split horizon falls silent about a route when it starts
// to route through us (§3.4.3). Its last offer is then false, and to fall back on
// it would make a black hole until it times out.
type Memory uint8

const (
	// BestRoutes keeps only the offers in use (§3.9.2). When a route gets worse,
	// the router asks its neighbours for their tables.
	BestRoutes Memory = iota
	// AllVectors keeps the others too, so that the next best takes over at once.
	AllVectors
)

// forgetOffers drops the offers for a destination that may turn false unnoticed.
func (r *Router) forgetOffers(slot int, best classic.Route) {
	for _, n := range r.table.Neighbours {
		if n != best.Via && (r.memory == BestRoutes || r.outbids(n, slot, best)) && !r.sharesLoad(n, slot, best) {
			n.Set(slot, classic.Infinite)
		}
	}
}

// mayLackOffers reports whether an interface's neighbours may have routes that we
// have forgotten. On a LAN, outbids can be wrong: a neighbour's cost may exceed ours.
func (r *Router) mayLackOffers(i *iface) bool {
	return r.memory == BestRoutes || i.LAN && r.table.Horizon != classic.None
}

// outbids reports whether a neighbour will give up the route that it offered
// once it hears of ours. With no horizon, textbooks keep even such an offer.
func (r *Router) outbids(n *classic.Neighbour, slot int, best classic.Route) bool {
	return r.table.Horizon != classic.None && n.Get(slot)-n.Cost > best.Distance
}
