package judge

import "slices"

// delivery follows every branch of the routes to one target.
type delivery struct {
	*Judge
	tables Tables
	to     int
	// arrives holds the nodes that have been entered. It is false for those
	// on the present path, so that a loop fails.
	arrives map[int]bool
}

// deliversBy reports whether all packets that a node sends over a hop arrive, by whatever path.
func (j *Judge) deliversBy(tables Tables, from, to int, hop Hop) bool {
	d := delivery{Judge: j, tables: tables, to: to, arrives: map[int]bool{from: false}}
	return d.over(from, hop)
}

// over reports whether all that a node sends over a hop arrives.
func (d delivery) over(from int, hop Hop) bool {
	target := &d.Targets[d.to]
	// A router cannot know whether a host in its subnet is there.
	if slices.Contains(target.onLink, from) && d.right(from, d.to, hop, d.tables(from).sources[d.to]) {
		return true
	}
	if !hop.Leaves() || !d.widest.joins(from, hop) {
		return false
	}
	next := int(hop.Neighbour)
	return d.takesOver(next, d.to) || d.plan.Nodes[next].IsRouter() && d.from(next)
}

// from reports whether all that a node sends, over any of its hops, arrives.
func (d delivery) from(node int) bool {
	if arrives, entered := d.arrives[node]; entered {
		return arrives
	}
	d.arrives[node] = false
	table := d.tables(node)
	if table == nil {
		return false
	}
	hops := table.Hops(d.to)
	// A route may be for one end of a link alone. OSPF makes one for an interface that has lost its carrier.
	isPartlyRouted := d.Targets[d.to].isSubnet && len(hops) > 1
	for _, hop := range hops {
		isOtherEnd := isPartlyRouted && hop == NoRoute
		if !isOtherEnd && !d.over(node, hop) {
			return false
		}
	}
	d.arrives[node] = true
	return true
}
