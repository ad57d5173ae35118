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
func (g *Graph) Tree(source int) Tree { return g.tree(source, g.out[source]) }

// TreeFrom is like Tree for a source that no path may cross, so that its arcs are
// not in the graph. It sorts and keeps exits.
func (g *Graph) TreeFrom(source int, exits []Arc) Tree {
	g.sort(exits)
	return g.tree(source, exits)
}

func (g *Graph) tree(source int, exits []Arc) Tree {
	s := newSearch(g)
	s.runFrom(source, exits)
	return Tree{source: source, out: exits, cost: s.cost, first: s.first}
}

// Exits returns the source's arcs, in the order that breaks ties. The caller must not change them.
func (t *Tree) Exits() []Arc { return t.out }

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
