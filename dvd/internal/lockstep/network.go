package lockstep

import (
	"slices"

	"emu/dvd/internal/classic"
)

// Link joins two different routers at positive costs: Cost from A to B, and ReverseCost back.
type Link struct {
	A, B              int
	Cost, ReverseCost classic.Distance
}

// Network is a fixed set of routers whose links may change. Call Relink, then
// Exchange until it returns false, and so on for each change.
type Network struct {
	routers []classic.Router
	// links[x][v] is x's neighbour v, or nil.
	links    [][]*classic.Neighbour
	infinity infinity
	trails   trails
}

// New returns routers with no links. An infinity of 0 asks for the default, in
// which unit stands for a cost of 1.
func New(size int, horizon classic.Horizon, explicitInfinity, unit classic.Distance) *Network {
	n := &Network{
		routers:  make([]classic.Router, size),
		links:    square[*classic.Neighbour](size),
		infinity: infinity{explicit: explicitInfinity, unit: unit},
		trails:   newTrails(size),
	}
	for x := range n.routers {
		n.routers[x].Horizon = horizon
		n.routers[x].Own.Set(x, 0)
	}
	return n
}

func square[T any](size int) [][]T {
	rows := make([][]T, size)
	for i := range rows {
		rows[i] = make([]T, size)
	}
	return rows
}

// Relink replaces all links, and applies their costs to the vectors already
// stored. Of parallel links, the cheapest counts.
func (n *Network) Relink(links []Link) {
	n.trails.restart(n.routers)
	costs := square[classic.Distance](len(n.routers))
	for _, l := range links {
		if known := costs[l.A][l.B]; known == 0 || l.Cost < known {
			costs[l.A][l.B] = l.Cost
		}
		if known := costs[l.B][l.A]; known == 0 || l.ReverseCost < known {
			costs[l.B][l.A] = l.ReverseCost
		}
	}
	for x, row := range n.links {
		for v, cost := range costs[x] {
			switch {
			case cost == 0:
				row[v] = nil
			case row[v] == nil:
				row[v] = &classic.Neighbour{ID: v, Cost: cost}
				row[v].Set(v, 0)
			default:
				row[v].Cost = cost
			}
		}
		n.routers[x].Neighbours = slices.DeleteFunc(slices.Clone(row), func(v *classic.Neighbour) bool { return v == nil })
	}
	n.infinity.relink(n.routers, costs)
	n.recompute()
}

// Exchange runs one round, and reports whether any cell of any table changed.
func (n *Network) Exchange() (changed bool) {
	before := n.infinity
	n.infinity.rounds++
	for x := range n.routers {
		for _, v := range n.routers[x].Neighbours {
			sender := &n.routers[v.ID]
			for to := range n.routers {
				if to == x {
					continue
				}
				cell := v.Through(to, before.between(x, to))
				// A vector replaces the stored one whole, so a route that is
				// left out is as infinite as one that is poisoned.
				d, _ := sender.Advertise(to, sender.Route(to).Via == n.links[v.ID][x])
				v.Set(to, d)
				changed = changed || cell != v.Through(to, n.infinity.between(x, to))
			}
		}
	}
	n.recompute()
	return changed
}

func (n *Network) recompute() {
	n.trails.advance()
	for x := range n.routers {
		for to := range n.routers {
			n.routers[x].Recompute(to, n.infinity.between(x, to))
			n.trace(x, to)
		}
	}
}

// Cell returns x's distance to a destination through a next hop, and whether
// there is a link to that next hop.
func (n *Network) Cell(x, to, via int) (d classic.Distance, linked bool) {
	v := n.links[x][via]
	if v == nil {
		return classic.Infinite, false
	}
	return v.Through(to, n.infinity.between(x, to)), true
}

// Route returns x's choice for a destination. Its next hop's ID is a router's number.
func (n *Network) Route(x, to int) classic.Route { return n.routers[x].Route(to) }
