package topo

import (
	"cmp"
	"slices"
	"sync"

	"emu/topo/internal/spf"
)

// Paths holds the reference shortest paths of a plan. Nodes are indexes into
// Plan.Nodes, and links into Plan.Links. It is safe for concurrent use.
type Paths struct {
	graph *spf.Graph
	trees []lazyTree
}

// Paths returns the shortest paths over the links for which alive is true, or
// over all links if alive is nil. It calls alive once for each link before it
// returns, and does not follow later changes to the plan.
func (p *Plan) Paths(alive func(link int) bool) *Paths {
	return &Paths{graph: p.graph(alive), trees: make([]lazyTree, len(p.Nodes))}
}

// Next returns the link by which the best path leaves from, and the cost of the
// whole path. Among equal paths the next hop whose name sorts first, bytewise,
// wins, and then the link with the lowest ID. Ok is false if to is unreachable
// or is from itself.
func (p *Paths) Next(from, to int) (link int, cost Cost, ok bool) {
	tree := p.tree(from)
	first, ok := tree.First(to)
	if !ok {
		return -1, 0, false
	}
	cost, _ = tree.Cost(to)
	return first.Link, cost, true
}

// Cost returns the cost of the best path, and whether there is one. A node
// reaches itself at no cost.
func (p *Paths) Cost(from, to int) (Cost, bool) { return p.tree(from).Cost(to) }

func (p *Paths) tree(from int) *spf.Tree {
	lazy := &p.trees[from]
	lazy.once.Do(func() { lazy.tree = p.graph.Tree(from) })
	return &lazy.tree
}

// graph returns an arc each way for the links that are alive, as Paths defines it.
func (p *Plan) graph(alive func(link int) bool) *spf.Graph {
	names := make([]string, len(p.Nodes))
	for i := range p.Nodes {
		names[i] = p.Nodes[i].Name
	}
	arcs := make([]spf.Arc, 0, 2*len(p.Links))
	for i := range p.Links {
		if alive == nil || alive(i) {
			arcs = append(arcs, p.arc(i), p.arc(i).Reversed())
		}
	}
	// The order of the arcs breaks ties between parallel links.
	slices.SortStableFunc(arcs, func(a, b spf.Arc) int { return cmp.Compare(p.Links[a.Link].ID, p.Links[b.Link].ID) })
	return spf.NewGraph(names, arcs)
}

// components returns the sets of nodes that the links connect.
func (p *Plan) components() []spf.Component {
	arcs := make([]spf.Arc, len(p.Links))
	for i := range p.Links {
		arcs[i] = p.arc(i)
	}
	return spf.Components(len(p.Nodes), arcs)
}

// arc returns a link's direction from its first end to its second.
func (p *Plan) arc(link int) spf.Arc {
	l := &p.Links[link]
	return spf.Arc{From: l.Ends[0].Node, To: l.Ends[1].Node, Link: link, Cost: l.Cost}
}

// lazyTree is the paths from one node, computed when they are first asked for.
type lazyTree struct {
	once sync.Once
	tree spf.Tree
}
