package spf

import (
	"cmp"
	"slices"

	"emu/topo/internal/unit"
)

// Component is a set of nodes that arcs connect, whichever way they point.
type Component struct {
	Nodes []int
	// Bound is the weight of a maximum spanning tree. Every simple path is part
	// of some spanning tree, so none costs more, whichever links fail.
	Bound unit.Cost
}

// Components finds the components of a graph with Kruskal's algorithm. Of a
// link's two arcs, the dearer is enough.
func Components(nodes int, arcs []Arc) []Component {
	sets := NewSets(nodes)
	dearestFirst := slices.Clone(arcs)
	slices.SortFunc(dearestFirst, func(a, b Arc) int { return cmp.Compare(b.Cost, a.Cost) })
	byRoot := make([]Component, nodes)
	for _, arc := range dearestFirst {
		if a, b := sets.Root(arc.From), sets.Root(arc.To); a != b {
			sets.Join(a, b)
			byRoot[a].Bound += byRoot[b].Bound + arc.Cost
		}
	}
	for n := range nodes {
		c := &byRoot[sets.Root(n)]
		c.Nodes = append(c.Nodes, n)
	}
	return slices.DeleteFunc(byRoot, func(c Component) bool { return len(c.Nodes) == 0 })
}

// Bound returns a cost that no simple path in any of the components exceeds.
func Bound(components []Component) unit.Cost {
	var bound unit.Cost
	for _, c := range components {
		bound = max(bound, c.Bound)
	}
	return bound
}
