// Package judge compares kernel routing tables with the reference shortest
// paths, and explains the differences. It is given the tables and touches nothing.
package judge

import (
	"net/netip"
	"slices"

	"emu/emu/internal/network"
	"emu/topo"
)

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

	plan  *topo.Plan
	alive Alive
	paths *topo.Paths
	// probes are in the order of their addresses.
	probes []probe
}

// New returns a judge for what is alive.
func New(plan *topo.Plan, alive Alive) *Judge {
	j := &Judge{
		plan: plan, alive: alive,
		paths: plan.Paths(func(link int) bool { return alive.Links[link] }),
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
		// Whether and when a user's daemon announces its subnets is its own affair.
		if link.Subnet.IsValid() && !plan.Nodes[a.Node].NoDaemon && !plan.Nodes[b.Node].NoDaemon {
			j.addTarget(link.Subnet.String(), link.Subnet, alive.Carriers[i], a.Node, b.Node)
			j.probes = append(j.probes, probe{a.Address, len(j.Targets) - 1}, probe{b.Address, len(j.Targets) - 1})
		}
	}
	slices.SortFunc(j.probes, func(a, b probe) int { return a.address.Compare(b.address) })
	return j
}

func (j *Judge) addTarget(name string, prefix netip.Prefix, announced bool, homes ...int) {
	origins := slices.DeleteFunc(slices.Clone(homes), func(node int) bool { return !announced || !j.alive.Nodes[node] })
	if len(homes) > 1 { // a subnet, which only routers announce
		origins = slices.DeleteFunc(origins, func(node int) bool { return j.plan.Nodes[node].Host })
	}
	if prefix.IsSingleIP() {
		j.probes = append(j.probes, probe{prefix.Addr(), len(j.Targets)})
	}
	j.Targets = append(j.Targets, Target{name, prefix, homes, origins})
}

// Home reports whether a node needs no route to a target.
func (j *Judge) Home(node, to int) bool { return slices.Contains(j.Targets[to].homes, node) }

// Best returns the right first hop towards a target, or NoRoute, and the path's cost.
func (j *Judge) Best(from, to int) (best Hop, least topo.Cost) {
	best = NoRoute
	for _, origin := range j.Targets[to].origins {
		link, cost, ok := j.paths.Next(from, origin)
		if !ok {
			continue
		}
		_, far := j.ends(from, link)
		hop := Hop{Link: int32(link), Neighbour: int32(far.Node)}
		if best == NoRoute || cost < least || cost == least && j.prefers(hop, best) {
			best, least = hop, cost
		}
	}
	return best, least
}

func (j *Judge) prefers(a, b Hop) bool {
	if nameA, nameB := j.name(int(a.Neighbour)), j.name(int(b.Neighbour)); nameA != nameB {
		return nameA < nameB
	}
	return j.plan.Links[a.Link].ID < j.plan.Links[b.Link].ID
}

// ends returns a link's end at node, and the other.
func (j *Judge) ends(node, link int) (own, far *topo.End) {
	ends := &j.plan.Links[link].Ends
	if ends[0].Node == node {
		return &ends[0], &ends[1]
	}
	return &ends[1], &ends[0]
}

// wrongHop returns a hop of a node's set for a target that is not right, if there is one.
func (j *Judge) wrongHop(from, to int, table *Table) (Hop, bool) {
	for _, hop := range table.Hops(to) {
		if !j.right(from, to, hop, table.sources[to]) {
			return hop, true
		}
	}
	return Hop{}, false
}

func (j *Judge) right(from, to int, hop Hop, by source) bool {
	best, cost := j.Best(from, to)
	switch {
	case hop == best || j.Home(from, to):
		return true
	case best == NoRoute: // a covering route does not claim that the target can be reached
		return hop == Discard || hop == Local || by == byCovering || j.plan.Nodes[from].Host
	case !hop.Leaves() || !j.alive.Links[hop.Link]:
		return false
	case by == byDaemon && !j.Mixed: // only emu's daemon is held to the rule for ties
		return false
	}
	next, rest := int(hop.Neighbour), topo.Cost(0)
	if !j.Home(next, to) {
		_, rest = j.Best(next, to)
	}
	return j.plan.Links[hop.Link].Cost+rest == cost
}

// Right reports whether a table sends every target along shortest paths.
func (j *Judge) Right(node int, table *Table) bool {
	for to := range j.Targets {
		if _, wrong := j.wrongHop(node, to, table); wrong {
			return false
		}
	}
	return true
}
