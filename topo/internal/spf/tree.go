package spf

import "emu/topo/internal/unit"

// Tree holds the best paths from one node to all others.
type Tree struct {
	source int
	out    []Arc // of the source
	cost   []unit.Cost
	first  []int32 // indexes into out
}

// Tree computes the best paths from source.
func (g *Graph) Tree(source int) Tree {
	s := newSearch(g)
	s.run(source)
	return Tree{source: source, out: g.out[source], cost: s.cost, first: s.first}
}

// Cost returns the cost of the best path to a node, and whether there is one.
// The source reaches itself at no cost.
func (t *Tree) Cost(to int) (unit.Cost, bool) {
	if t.cost[to] == unreachable {
		return 0, false
	}
	return t.cost[to], true
}

// First returns the arc by which the best path to a node leaves the source. Ok
// is false if the node is unreachable or is the source.
func (t *Tree) First(to int) (arc Arc, ok bool) {
	if to == t.source || t.cost[to] == unreachable {
		return Arc{}, false
	}
	return t.out[t.first[to]], true
}
