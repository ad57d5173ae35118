package coretest

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"slices"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"

	"emu/dvd/internal/core"
)

// Loop follows every next hop from node, and returns a walk that meets itself, if any does.
func (n *Network) Loop(node int, prefix netip.Prefix) []int {
	cleared := map[int]bool{}
	var follow func(walk []int, node int) []int
	follow = func(walk []int, node int) []int {
		if slices.Contains(walk, node) {
			return append(walk, node)
		}
		if cleared[node] {
			return nil
		}
		for hop := range n.Tables[node][prefix].Hops {
			if loop := follow(append(walk, node), nodeAt(hop.Address)); loop != nil {
				return loop
			}
		}
		cleared[node] = true
		return nil
	}
	return follow(nil, node)
}

// arc is a way to a neighbour that works in both directions.
type arc struct {
	hop  core.Hop
	to   int
	cost float64
}

// arcs lists a node's, in the order that breaks ties.
func (n *Network) arcs(node int) (arcs []arc) {
	for i, l := range n.Links {
		if n.Routers[node] == nil || !l.touches(node) {
			continue
		}
		own := port{node, i + 1}
		for _, far := range n.across(own) {
			if n.Routers[far.node] != nil && n.passes(own, far) && n.passes(far, own) {
				arcs = append(arcs, arc{core.Hop{Interface: own.index, Address: Prefix(far.node).Addr()}, far.node, float64(l.Cost)})
			}
		}
	}
	rank := func(a arc) int {
		if rank, listed := n.Setup.Prefer[a.hop]; listed {
			return rank
		}
		return math.MaxInt
	}
	slices.SortFunc(arcs, func(a, b arc) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.hop.Interface, b.hop.Interface), cmp.Compare(a.to, b.to))
	})
	return arcs
}

// Check compares every table with Dijkstra's result, ties and further next hops included.
func (n *Network) Check() error {
	// The edges are reversed, so that one search finds all distances to a node.
	g := simple.NewWeightedDirectedGraph(0, math.Inf(1))
	arcs := make([][]arc, len(n.Routers))
	wanted := slices.Clone(n.Shared)
	for node := range n.Routers {
		g.AddNode(simple.Node(node))
		arcs[node] = n.arcs(node)
		wanted = append(wanted, SharedPrefix{Prefix(node), []int{node}})
	}
	for node := range n.Routers {
		for _, a := range arcs[node] {
			if known, _ := g.Weight(int64(a.to), int64(node)); a.cost < known {
				g.SetWeightedEdge(g.NewWeightedEdge(simple.Node(a.to), simple.Node(node), a.cost))
			}
		}
	}
	for _, w := range wanted {
		distances := slices.Repeat([]float64{math.Inf(1)}, len(n.Routers))
		for _, origin := range w.Nodes {
			tree := path.DijkstraFrom(simple.Node(origin), g)
			for node := range distances {
				distances[node] = min(distances[node], tree.WeightTo(int64(node)))
			}
		}
		for node, table := range n.Tables {
			if got, want := table[w.Prefix], n.shortest(w.Prefix, arcs[node], distances, node); got != want {
				return fmt.Errorf("node %d to %v: got %s, want %s", node, w.Prefix, describe(got), describe(want))
			}
		}
	}
	return nil
}

func (n *Network) shortest(prefix netip.Prefix, arcs []arc, distances []float64, from int) core.Route {
	var hops []core.Hop
	for _, a := range arcs {
		if distances[a.to]+a.cost == distances[from] {
			hops = append(hops, a.hop)
		}
	}
	if len(hops) == 0 || math.IsInf(distances[from], 1) {
		return core.Route{}
	}
	route := core.Route{Prefix: prefix, Metric: core.Metric(distances[from]), Interface: hops[0].Interface, NextHop: hops[0].Address}
	if n.Setup.Multipath {
		route.Others = core.HopsOf(hops[1:]...)
	}
	return route
}

func describe(route core.Route) string {
	return fmt.Sprintf("metric %d by %v", route.Metric, slices.Collect(route.Hops))
}
