package split

import "math"

// Edge joins two nodes. Its weight is positive, and is the cost of cutting it.
type Edge struct {
	A, B   int
	Weight float64
}

type arc struct {
	to     int
	weight float64
}

// graph lists each node's arcs.
type graph [][]arc

// Parts returns the part of each node. The parts' sizes differ by one at most.
func Parts(nodes int, edges []Edge, parts int) []int {
	g := make(graph, nodes)
	for _, e := range edges {
		g[e.A] = append(g[e.A], arc{e.B, e.Weight})
		g[e.B] = append(g[e.B], arc{e.A, e.Weight})
	}
	return g.divide(parts)
}

// divide returns the part of each node, from 0.
func (g graph) divide(parts int) []int {
	assigned := make([]int, len(g))
	if parts == 1 {
		return assigned
	}
	lower := parts / 2
	size := len(g)/parts*lower + min(len(g)%parts, lower)
	isLower := g.bisect(size)
	lowerHalf, members := g.subgraph(func(node int) bool { return isLower[node] })
	for i, part := range lowerHalf.divide(lower) {
		assigned[members[i]] = part
	}
	upperHalf, members := g.subgraph(func(node int) bool { return !isLower[node] })
	for i, part := range upperHalf.divide(parts - lower) {
		assigned[members[i]] = lower + part
	}
	return assigned
}

// subgraph returns the graph of the nodes that it takes, and the index in g of each.
func (g graph) subgraph(takes func(node int) bool) (sub graph, members []int) {
	renumbered := make([]int, len(g))
	for node := range g {
		if takes(node) {
			renumbered[node] = len(members)
			members = append(members, node)
		}
	}
	sub = make(graph, len(members))
	for i, node := range members {
		for _, a := range g[node] {
			if takes(a.to) {
				sub[i] = append(sub[i], arc{renumbered[a.to], a.weight})
			}
		}
	}
	return sub, members
}

// bisect picks size nodes, with a light cut between them and the others.
func (g graph) bisect(size int) (best []bool) {
	least := math.Inf(1)
	for _, order := range g.orders() {
		picked := make([]bool, len(g))
		for _, node := range order[:size] {
			picked[node] = true
		}
		g.improve(picked)
		if weight := g.cut(picked); weight < least {
			least = weight
			best = picked
		}
	}
	return best
}

// cut returns the weight of the edges between the picked nodes and the others.
func (g graph) cut(picked []bool) (weight float64) {
	for node, arcs := range g {
		for _, a := range arcs {
			if picked[node] && !picked[a.to] {
				weight += a.weight
			}
		}
	}
	return weight
}
