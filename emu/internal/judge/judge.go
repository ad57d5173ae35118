// Package judge compares kernel routing tables with the reference shortest
// paths, and explains the differences. It is given the tables and touches nothing.
package judge

import (
	"net/netip"
	"slices"

	"emu/emu/internal/network"
	"emu/emu/internal/spec"
	"emu/topo"
)

// Hop is what a node does with packets for one target: an index into the
// plan's links, or one of the constants.
type Hop int32

// Hops that use no link.
const (
	NoRoute Hop = -1 - iota
	Discard
	// Astray is a route whose interface or gateway is not a neighbour's.
	Astray
)

// Table is a node's Hop for each target.
type Table []Hop

// Alive says what works, by index into the plan.
type Alive struct {
	Nodes []bool
	// Links carry packets, and have no dead end. Carriers only look as if they do.
	// A router knows a host only by its carrier, so a host's link counts as working while it has one.
	Links, Carriers []bool
}

// Target is a prefix that routes must lead to.
type Target struct {
	Name   string
	Prefix netip.Prefix
	// homes are the nodes that need no route to it, and origins those of them
	// that announce it now.
	homes, origins []int
}

// Judge knows the right routes while the same nodes and links are alive.
type Judge struct {
	// Targets begins with the nodes' addresses, in the plan's order.
	Targets []Target
	// Mixed is set if some node runs a user's own daemon. Its rule for ties is
	// unknown and its metrics reach the others, so any shortest path is then right.
	Mixed bool

	plan     *topo.Plan
	alive    Alive
	paths    *topo.Paths
	byPrefix map[netip.Prefix]int
	// linkAt maps an interface index to its link.
	linkAt map[int]int
}

// New returns a judge for what is alive.
func New(plan *topo.Plan, alive Alive) *Judge {
	j := &Judge{
		plan: plan, alive: alive,
		paths:    plan.Paths(func(link int) bool { return alive.Links[link] }),
		byPrefix: make(map[netip.Prefix]int, len(plan.Nodes)),
		linkAt:   make(map[int]int, 2*len(plan.Links)),
	}
	for i, node := range plan.Nodes {
		j.addTarget(node.Name, netip.PrefixFrom(node.Address, 32), true, i)
		j.Mixed = j.Mixed || node.NoDaemon
	}
	for i, node := range plan.Nodes {
		if plan.IPv6 {
			j.addTarget(node.Name+network.IPv6Suffix, netip.PrefixFrom(node.Address6, 128), true, i)
		}
	}
	for i, link := range plan.Links {
		a, b := link.Ends[0], link.Ends[1]
		j.linkAt[a.Index], j.linkAt[b.Index] = i, i
		// Whether and when a user's daemon announces its subnets is its own affair.
		if link.Subnet.IsValid() && !plan.Nodes[a.Node].NoDaemon && !plan.Nodes[b.Node].NoDaemon {
			j.addTarget(link.Subnet.String(), link.Subnet, alive.Carriers[i], a.Node, b.Node)
		}
	}
	return j
}

func (j *Judge) addTarget(name string, prefix netip.Prefix, announced bool, homes ...int) {
	origins := slices.DeleteFunc(slices.Clone(homes), func(node int) bool { return !announced || !j.alive.Nodes[node] })
	if len(homes) > 1 { // a subnet, which only routers announce
		origins = slices.DeleteFunc(origins, func(node int) bool { return j.plan.Nodes[node].Host })
	}
	j.byPrefix[prefix] = len(j.Targets)
	j.Targets = append(j.Targets, Target{name, prefix, homes, origins})
}

// Home reports whether a node needs no route to a target.
func (j *Judge) Home(node, to int) bool { return slices.Contains(j.Targets[to].homes, node) }

// Best returns the right first hop towards a target, or NoRoute, and the path's cost.
func (j *Judge) Best(from, to int) (best Hop, least topo.Cost) {
	best = NoRoute
	for _, origin := range j.Targets[to].origins {
		link, cost, ok := j.paths.Next(from, origin)
		if ok && (best == NoRoute || cost < least || cost == least && j.prefers(from, Hop(link), best)) {
			best, least = Hop(link), cost
		}
	}
	return best, least
}

func (j *Judge) prefers(from int, a, b Hop) bool {
	if nameA, nameB := j.name(j.peer(from, a)), j.name(j.peer(from, b)); nameA != nameB {
		return nameA < nameB
	}
	return j.plan.Links[a].ID < j.plan.Links[b].ID
}

// ends returns a link's end at node, and the other.
func (j *Judge) ends(node int, hop Hop) (own, far *topo.End) {
	ends := &j.plan.Links[hop].Ends
	if ends[0].Node == node {
		return &ends[0], &ends[1]
	}
	return &ends[1], &ends[0]
}

func (j *Judge) peer(node int, hop Hop) int {
	_, far := j.ends(node, hop)
	return far.Node
}

// Table picks the route that the kernel uses for each target, whoever made it.
// Of several that share the traffic, it picks a wrong one if there is one.
func (j *Judge) Table(node int, routes []spec.KernelRoute) Table {
	table, priority := make(Table, len(j.Targets)), make([]uint32, len(j.Targets))
	for to := range table {
		table[to] = NoRoute
	}
	var defaults []spec.KernelRoute
	for _, r := range routes {
		if r.Prefix.Bits() == 0 && j.plan.Nodes[node].Host {
			defaults = append(defaults, r)
		}
		to, ours := j.byPrefix[r.Prefix]
		if ours && (table[to] == NoRoute || r.Priority < priority[to] || r.Priority == priority[to] && j.right(node, to, table[to])) {
			table[to], priority[to] = j.hop(node, r), r.Priority
		}
	}
	for _, r := range defaults { // the kernel lists the preferred first
		for to, target := range j.Targets {
			if table[to] == NoRoute && r.Prefix.Contains(target.Prefix.Addr()) {
				table[to] = j.hop(node, r)
			}
		}
	}
	return table
}

func (j *Judge) hop(node int, r spec.KernelRoute) Hop {
	if r.Discards {
		return Discard
	}
	link, known := j.linkAt[r.Interface]
	if !known {
		return Astray
	}
	next := r.Gateway
	if !next.IsValid() {
		next = r.Prefix.Addr()
	}
	if _, far := j.ends(node, Hop(link)); next != j.plan.Nodes[far.Node].Address && next != far.Address &&
		next != j.plan.Nodes[far.Node].Address6 && !next.IsLinkLocalUnicast() {
		return Astray
	}
	return Hop(link)
}

func (j *Judge) right(from, to int, hop Hop) bool {
	best, cost := j.Best(from, to)
	switch {
	case hop == best || j.Home(from, to):
		return true
	case best == NoRoute: // a host cannot know what is unreachable
		return hop == Discard || j.plan.Nodes[from].Host
	case !j.Mixed || hop < 0 || !j.alive.Links[hop]:
		return false
	}
	next, rest := j.peer(from, hop), topo.Cost(0)
	if !j.Home(next, to) {
		_, rest = j.Best(next, to)
	}
	return j.plan.Links[hop].Cost+rest == cost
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
