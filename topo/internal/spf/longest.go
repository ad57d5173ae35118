package spf

import (
	"cmp"
	"slices"

	"emu/topo/internal/unit"
)

// Path describes the best path from one node to another.
type Path struct {
	From, To int
	Cost     unit.Cost
	// DearestLink is the link on the path that costs the most.
	DearestLink int
}

// PathOver returns a best path that costs more than limit, if there is one.
// The components are g's.
func (g *Graph) PathOver(components []Component, limit unit.Cost) (Path, bool) {
	s := newTwoWaySearch(g)
	for _, c := range components {
		if path, ok := s.pathOver(c, limit); ok {
			return path, true
		}
	}
	return Path{}, false
}

// LongestPathOver is like PathOver, but returns the path that costs the most.
func (g *Graph) LongestPathOver(components []Component, limit unit.Cost) (longest Path, found bool) {
	s := newTwoWaySearch(g)
	for _, c := range components {
		for {
			path, ok := s.pathOver(c, limit)
			if !ok {
				break
			}
			longest = path
			found = true
			limit = path.Cost
		}
	}
	return longest, found
}

// twoWaySearch finds the paths from a node and those to it. In a graph that is
// the same both ways, one search serves as both.
type twoWaySearch struct{ from, to *search }

func newTwoWaySearch(g *Graph) twoWaySearch {
	from := newSearch(g)
	if reversed := g.reversed(); reversed != g {
		return twoWaySearch{from: from, to: newSearch(reversed)}
	}
	return twoWaySearch{from: from, to: from}
}

func (s twoWaySearch) run(node int) {
	s.from.run(node)
	if s.to != s.from {
		s.to.run(node)
	}
}

// pathOver looks in one component for a best path that costs more than limit.
func (s twoWaySearch) pathOver(c Component, limit unit.Cost) (Path, bool) {
	if c.Bound <= limit {
		return Path{}, false
	}
	// The open nodes are those from which such a path may yet start.
	open := slices.Clone(c.Nodes)
	for len(open) > 0 {
		start := open[0]
		s.run(start)
		farthest := int(s.from.order[len(s.from.order)-1])
		radius := s.from.cost[farthest]
		if radius > limit {
			return Path{From: start, To: farthest, Cost: radius, DearestLink: s.dearestLink(farthest)}, true
		}
		// If n and start reach each other, no best path from n costs more than
		// going by way of start. That clears most nodes without a search of their own.
		open = slices.DeleteFunc(open, func(n int) bool { return s.from.reached(n) && s.to.cost[n] <= limit-radius })
		if len(open) > 0 {
			// The farthest open node is the likeliest to start a long path.
			next := slices.MaxFunc(open, func(a, b int) int { return cmp.Compare(s.from.cost[a], s.from.cost[b]) })
			i := slices.Index(open, next)
			open[0], open[i] = open[i], open[0]
		}
	}
	return Path{}, false
}

// dearestLink returns the costliest link on the way from the searched node to n.
func (s twoWaySearch) dearestLink(n int) int {
	var dearest Arc
	for s.from.cost[n] > 0 {
		arc := s.from.towardSource(s.to.graph, n)
		if arc.Cost > dearest.Cost {
			dearest = arc
		}
		n = arc.To
	}
	return dearest.Link
}
