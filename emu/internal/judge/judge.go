// Package judge compares kernel routing tables with the reference shortest
// paths, and explains the differences. It is given the tables and touches nothing.
package judge

import (
	"net/netip"

	"emu/topo"
)

// KernelRoute is a route of a node's main table.
type KernelRoute struct {
	Prefix    netip.Prefix
	Priority  uint32
	Interface int
	Gateway   netip.Addr
	// Discards is set for blackhole, unreachable and prohibit routes.
	Discards bool
}

// Hop is what a node does with packets for one destination: an index into the
// plan's links, or one of the constants.
type Hop int32

// Hops that use no link.
const (
	NoRoute Hop = -1 - iota
	Discard
	// Astray is a route whose interface or gateway is not a neighbour's.
	Astray
)

// Table is a node's Hop for each destination.
type Table []Hop

// Judge knows the right routes while the same nodes and links are alive.
type Judge struct {
	plan         *topo.Plan
	nodes, links []bool
	paths        *topo.Paths
	destination  map[netip.Prefix]int
	// linkAt maps an interface index to its link.
	linkAt map[int]int
}

// New returns a judge for the nodes and links that are alive. A link with a
// dead end must not be.
func New(plan *topo.Plan, nodes, links []bool) *Judge {
	j := &Judge{
		plan: plan, nodes: nodes, links: links,
		paths:       plan.Paths(func(link int) bool { return links[link] }),
		destination: make(map[netip.Prefix]int, len(plan.Nodes)),
		linkAt:      make(map[int]int, 2*len(plan.Links)),
	}
	for i := range plan.Nodes {
		j.destination[j.Prefix(i)] = i
	}
	for i, link := range plan.Links {
		j.linkAt[link.Ends[0].Index], j.linkAt[link.Ends[1].Index] = i, i
	}
	return j
}

// Prefix is a destination's prefix.
func (j *Judge) Prefix(to int) netip.Prefix { return netip.PrefixFrom(j.plan.Nodes[to].Address, 32) }

// Cost is that of the shortest path, if there is one.
func (j *Judge) Cost(from, to int) (topo.Cost, bool) { return j.paths.Cost(from, to) }

func (j *Judge) peer(node int, hop Hop) int {
	ends := j.plan.Links[hop].Ends
	return ends[0].Node + ends[1].Node - node
}

// Table picks the route that the kernel uses for each destination, whoever made it.
func (j *Judge) Table(node int, routes []KernelRoute) Table {
	table, priority := make(Table, len(j.destination)), make([]uint32, len(j.destination))
	for to := range table {
		table[to] = NoRoute
	}
	for _, r := range routes {
		if to, ours := j.destination[r.Prefix]; ours && (table[to] == NoRoute || r.Priority < priority[to]) {
			table[to], priority[to] = j.hop(node, r), r.Priority
		}
	}
	return table
}

func (j *Judge) hop(node int, r KernelRoute) Hop {
	if r.Discards {
		return Discard
	}
	link, known := j.linkAt[r.Interface]
	if !known {
		return Astray
	}
	target := r.Gateway
	if !target.IsValid() {
		target = r.Prefix.Addr()
	}
	if target != j.plan.Nodes[j.peer(node, Hop(link))].Address {
		return Astray
	}
	return Hop(link)
}

func (j *Judge) wanted(from, to int) Hop {
	if link, _, ok := j.paths.Next(from, to); ok {
		return Hop(link)
	}
	return NoRoute
}

func (j *Judge) right(from, to int, hop Hop) bool {
	if from == to {
		return true
	}
	want := j.wanted(from, to)
	return hop == want || want == NoRoute && hop == Discard
}

// Right reports whether a table holds exactly the shortest paths.
func (j *Judge) Right(node int, table Table) bool {
	for to, hop := range table {
		if !j.right(node, to, hop) {
			return false
		}
	}
	return true
}
