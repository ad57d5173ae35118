package spf

import (
	"slices"
	"strings"

	"emu/topo/internal/unit"
)

// Arc is a way from one node to another.
type Arc struct {
	From, To int
	// Link is the link by which a packet leaves From.
	Link int
	// Arrival is the link by which it reaches To. It differs from Link across a LAN.
	Arrival int
	Cost    unit.Cost
}

// Graph is a directed graph. It never changes, and is safe for concurrent use.
type Graph struct {
	names []string
	// out lists the arcs that leave each node, in the order that breaks ties.
	out [][]Arc
}

// NewGraph returns the graph of the named nodes. Among equal paths, the one
// whose next hop's name sorts first wins, and then the one whose arc is first in arcs.
func NewGraph(names []string, arcs []Arc) *Graph {
	g := &Graph{names: names, out: make([][]Arc, len(names))}
	// The nodes' lists share one array, which a search then reads with few cache misses.
	degree := make([]int, len(names))
	for _, a := range arcs {
		degree[a.From]++
	}
	free := make([]Arc, len(arcs))
	for n, count := range degree {
		g.out[n] = free[:0:count]
		free = free[count:]
	}
	for _, a := range arcs {
		g.out[a.From] = append(g.out[a.From], a)
	}
	for _, out := range g.out {
		g.sort(out)
	}
	return g
}

// sort puts arcs that leave one node in the order that breaks ties.
func (g *Graph) sort(arcs []Arc) {
	slices.SortStableFunc(arcs, func(a, b Arc) int { return strings.Compare(g.names[a.To], g.names[b.To]) })
}

// InOrder puts arcs that leave one node in the order that breaks ties, and returns
// them. They need not be the graph's.
func (g *Graph) InOrder(arcs []Arc) []Arc {
	g.sort(arcs)
	return arcs
}

// reversed returns g with every arc turned round, so that a search of it finds
// the paths to a node. That is g itself if every link is the same both ways.
func (g *Graph) reversed() *Graph {
	arcs := slices.Concat(g.out...)
	for i, a := range arcs {
		arcs[i].From = a.To
		arcs[i].To = a.From
	}
	r := NewGraph(g.names, arcs)
	if slices.EqualFunc(g.out, r.out, slices.Equal) {
		return g
	}
	return r
}
