package topo

import "sync"

// Paths holds the reference shortest paths of a plan. Nodes are indexes into
// Plan.Nodes, and links into Plan.Links. It is safe for concurrent use.
type Paths struct {
	graph *graph
	trees []tree
}

// tree is the paths from one node, computed when they are first asked for.
type tree struct {
	once  sync.Once
	cost  []Cost
	first []int32
}

// Paths returns the shortest paths over the links for which alive is true, or
// over all links if alive is nil. It calls alive once for each link before it
// returns, and does not follow later changes to the plan.
func (p *Plan) Paths(alive func(link int) bool) *Paths {
	return &Paths{graph: newGraph(p, alive), trees: make([]tree, len(p.Nodes))}
}

// Next returns the link by which the best path leaves from, and the cost of the
// whole path. Among equal paths the next hop whose name sorts first, bytewise,
// wins, and then the link with the lowest ID. Ok is false if to is unreachable
// or is from itself.
func (p *Paths) Next(from, to int) (link int, cost Cost, ok bool) {
	t := p.tree(from)
	if from == to || t.cost[to] == unreachable {
		return -1, 0, false
	}
	return int(p.graph.arcs[from][t.first[to]].link), t.cost[to], true
}

// Cost returns the cost of the best path, and whether there is one. A node
// reaches itself at no cost.
func (p *Paths) Cost(from, to int) (Cost, bool) {
	if cost := p.tree(from).cost[to]; cost != unreachable {
		return cost, true
	}
	return 0, false
}

func (p *Paths) tree(from int) *tree {
	t := &p.trees[from]
	t.once.Do(func() {
		s := newSearch(p.graph)
		s.run(from)
		t.cost, t.first = s.cost, s.first
	})
	return t
}
