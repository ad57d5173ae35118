package coretest

import (
	"fmt"
	"math"
	"net/netip"
	"slices"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"

	"emu/dvd/internal/core"
)

// Loop follows the tables from node, and returns the walk if it meets itself.
func (n *Network) Loop(node int, prefix netip.Prefix) []int {
	var walk []int
	for !slices.Contains(walk, node) {
		walk = append(walk, node)
		route, ok := n.Tables[node][prefix]
		if !ok {
			return nil
		}
		node = n.Peer(node, route.Interface)
	}
	return append(walk, node)
}

func (n *Network) alive(l Link) bool {
	return !l.Down && !l.Cut && n.Routers[l.Ends[0]] != nil && n.Routers[l.Ends[1]] != nil
}

// Check compares every table with Dijkstra's result, ties included.
func (n *Network) Check() error {
	g := simple.NewWeightedUndirectedGraph(0, math.Inf(1))
	for node := range n.Routers {
		g.AddNode(simple.Node(node))
	}
	for _, l := range n.Links {
		if w, _ := g.Weight(int64(l.Ends[0]), int64(l.Ends[1])); n.alive(l) && float64(l.Cost) < w {
			g.SetWeightedEdge(g.NewWeightedEdge(simple.Node(l.Ends[0]), simple.Node(l.Ends[1]), float64(l.Cost)))
		}
	}
	for to := range n.Routers {
		tree := path.DijkstraFrom(simple.Node(to), g)
		for from, table := range n.Tables {
			if got, want := table[Prefix(to)], n.shortest(tree, from, to); got != want {
				return fmt.Errorf("node %d to node %d: got %+v, want %+v", from, to, got, want)
			}
		}
	}
	return nil
}

func (n *Network) shortest(tree path.Shortest, from, to int) core.Route {
	distance := tree.WeightTo(int64(from))
	if math.IsInf(distance, 1) {
		return core.Route{}
	}
	for i, l := range n.Links {
		if !n.alive(l) || !slices.Contains(l.Ends[:], from) {
			continue
		}
		if peer := n.Peer(from, i+1); tree.WeightTo(int64(peer))+float64(l.Cost) == distance {
			return core.Route{Prefix: Prefix(to), Metric: core.Metric(distance), Interface: i + 1, NextHop: Prefix(peer).Addr()}
		}
	}
	return core.Route{}
}
