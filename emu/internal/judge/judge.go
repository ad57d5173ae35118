package judge

import (
	"slices"

	"emu/emu/internal/network"
	"emu/topo"
)

// Alive says what works, by index into the plan.
type Alive struct {
	Nodes []bool
	// Links carry packets both ways, and have no dead end. Carriers only look as if they do.
	// A router knows a host only by its carrier, so the link between them counts as working while it has one.
	Links, Carriers []bool
	// Guests are the hosts whose default routes are their own affair.
	Guests []int
}

// Judge knows the right routes while the same nodes and links are alive.
type Judge struct {
	// Targets begins with the nodes, in the plan's order, and ends with the
	// prefixes that they announce, from FirstAnnounced on.
	Targets        []Target
	FirstAnnounced int

	plan  *network.Network
	alive Alive
	// paths are those that emu provides. widest also cross manual nodes and bare
	// interfaces, which users set up. In a lab with neither, the two are one value.
	paths, widest *reference
	// probes are in the order of their addresses. The addressless targets have none.
	probes      []probe
	addressless []int
	// unknownMetrics are the nodes whose advertised costs emu cannot foretell.
	unknownMetrics []int
}

// New returns a judge for what is alive.
func New(plan *network.Network, alive Alive) *Judge {
	j := &Judge{plan: plan, alive: alive}
	j.paths = newReference(plan.Plan, j.Carries)
	j.widest = j.paths
	if finished := asIfFinished(plan.Plan); finished != nil {
		j.widest = newReference(finished, j.Carries)
	}
	j.unknownMetrics = j.findUnknownMetrics()
	j.addTargets()
	return j
}

// Carries reports whether a link is alive.
func (j *Judge) Carries(link int) bool { return j.alive.Links[link] }

// Home reports whether a node needs no route to a target.
func (j *Judge) Home(node, to int) bool { return slices.Contains(j.Targets[to].homes, node) }

// Learns reports whether a node's daemon must hold a target at its right cost, or else not at all.
func (j *Judge) Learns(node, to int) bool {
	target := &j.Targets[to]
	return !target.inSubnet && target.Prefix.IsValid() && !j.Home(node, to)
}

// Best returns the right first hop towards a target, or NoRoute, and the path's cost.
// Of equal hops it is the one whose neighbour's name sorts first.
func (j *Judge) Best(from, to int) (Hop, topo.Cost) {
	target := &j.Targets[to]
	if j.Home(from, to) {
		return NoRoute, 0
	}
	if slices.Contains(target.onLink, from) {
		return j.straightTo(from, target)
	}
	if cost, reachable := target.distance(from); reachable {
		for _, hop := range j.paths.hops[from]() {
			if j.begins(hop, target, cost) {
				return hop, cost
			}
		}
	}
	return NoRoute, 0
}

// straightTo returns the hop to a node in a subnet of the sender's.
func (j *Judge) straightTo(from int, target *Target) (Hop, topo.Cost) {
	for _, hop := range j.paths.hops[from]() {
		if int(hop.Neighbour) != target.homes[0] {
			continue
		}
		if link := &j.plan.Links[hop.Link]; link.Subnet.Contains(target.Prefix.Addr()) || link.Subnet6.Contains(target.Prefix.Addr()) {
			return hop, link.Cost
		}
	}
	return NoRoute, 0
}

// begins reports whether a live hop begins a path to a target with a cost.
func (j *Judge) begins(hop Hop, target *Target, cost topo.Cost) bool {
	next := int(hop.Neighbour)
	if !j.plan.Nodes[next].Routes() && !slices.ContainsFunc(target.origins, func(o origin) bool { return o.node == next }) {
		return false
	}
	rest, reachable := target.distance(next)
	return reachable && j.plan.Links[hop.Link].Cost+rest == cost
}

// wrongHop returns a hop of a node's set for a target that is not right, if there is one.
func (j *Judge) wrongHop(tables Tables, from, to int) (Hop, bool) {
	demanded, table := j.demandOn(from, to), tables(from)
	for _, hop := range table.Hops(to) {
		if !j.meets(demanded, tables, from, to, hop) {
			return hop, true
		}
	}
	return Hop{}, false
}

// meets reports whether one hop of a node's route to a target does what is demanded.
func (j *Judge) meets(demanded demand, tables Tables, from, to int, hop Hop) bool {
	by := tables(from).sources[to]
	switch demanded {
	case shortest:
		return j.right(from, to, hop, by) || j.isUsersWay(from, to, hop)
	case delivers:
		// A host has no choice of route, and nor has a node that is cut off.
		best, _ := j.Best(from, to)
		hasNoChoice := best == NoRoute || j.plan.Nodes[from].Host
		return hasNoChoice && j.right(from, to, hop, by) || j.deliversBy(tables, from, to, hop)
	case deliversIfRouted:
		isRouted := by != byCovering && (hop.Leaves() || hop == Astray)
		return !isRouted || j.deliversBy(tables, from, to, hop)
	default:
		return true
	}
}

// right reports whether a hop begins a shortest path.
func (j *Judge) right(from, to int, hop Hop, by source) bool {
	// A host has one gateway for everything.
	isHostOnLAN := hop.Leaves() && j.plan.Nodes[from].Host && j.plan.LANOf(int(hop.Link)) != nil
	if isHostOnLAN && j.plan.Nodes[hop.Neighbour].IsRouter() {
		return true
	}
	best, cost := j.Best(from, to)
	target := &j.Targets[to]
	switch {
	case hop == best:
		return true
	case best == NoRoute: // a covering route does not claim that the target can be reached
		return hop == Discard || hop == Local || by == byCovering || j.plan.Nodes[from].Host
	case !hop.Leaves():
		return false
	case slices.Contains(target.onLink, from) && int(hop.Neighbour) == target.homes[0]:
		return true // over another of the node's links to the subnet
	case isHostOnLAN:
		return false
	case by == byDaemon && j.holdsToTies(from, to, best):
		return false
	}
	return j.paths.joins(from, hop) && j.begins(hop, target, cost)
}

// holdsToTies reports whether emu's daemon must choose just the best hop. Across a LAN
// it tells IPv6 neighbours apart by link-local addresses, which their users may change.
func (j *Judge) holdsToTies(from, to int, best Hop) bool {
	byLinkLocal := j.Targets[to].Prefix.Addr().Is6() && j.plan.LANOf(int(best.Link)) != nil
	return !j.plan.Routing.Multipath && !byLinkLocal && j.KnowsCost(from, to)
}

// isUsersWay reports whether a hop begins a path, through what emu leaves to its
// user, that is shorter than any of emu's, or as short and not emu's from the start.
func (j *Judge) isUsersWay(from, to int, hop Hop) bool {
	if j.widest == j.paths || !hop.Leaves() || !j.widest.joins(from, hop) {
		return false
	}
	if j.plan.Nodes[hop.Neighbour].Manual || !j.paths.joins(from, hop) {
		return true
	}
	best, cost := j.Best(from, to)
	target := &j.Targets[to]
	ends := slices.Clone(target.origins)
	if len(ends) == 0 && target.inSubnet {
		ends = []origin{{node: target.homes[0]}}
	}
	return slices.ContainsFunc(ends, func(o origin) bool {
		widest, reachable := j.widest.Cost(from, o.node)
		return reachable && (best == NoRoute || widest+o.cost < cost)
	})
}

// lacksHop returns a next hop of equal cost that a daemon's right route lacks under multipath, or NoRoute.
func (j *Judge) lacksHop(tables Tables, from, to int) Hop {
	table := tables(from)
	if !j.plan.Routing.Multipath || table.sources[to] != byDaemon || !j.Learns(from, to) || j.demandOn(from, to) != shortest {
		return NoRoute
	}
	if _, wrong := j.wrongHop(tables, from, to); wrong {
		return NoRoute
	}
	target := &j.Targets[to]
	cost, _ := target.distance(from)
	for _, hop := range j.paths.hops[from]() {
		if j.begins(hop, target, cost) && !slices.Contains(table.Hops(to), hop) && j.KnowsCost(from, to) {
			return hop
		}
	}
	return NoRoute
}

func (j *Judge) rightFor(tables Tables, from, to int) bool {
	_, wrong := j.wrongHop(tables, from, to)
	return !wrong && j.lacksHop(tables, from, to) == NoRoute
}

// Right reports whether a live node sends every target as the lab expects.
func (j *Judge) Right(tables Tables, node int) bool {
	for to := range j.Targets {
		if !j.rightFor(tables, node, to) {
			return false
		}
	}
	return true
}

// Wrong counts the targets that a live node does not send as the lab expects.
func (j *Judge) Wrong(tables Tables, node int) (count int) {
	for to := range j.Targets {
		if !j.rightFor(tables, node, to) {
			count++
		}
	}
	return count
}
