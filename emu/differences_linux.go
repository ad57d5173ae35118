package emu

import (
	"fmt"
	"reflect"

	"emu/topo"
)

// differences describes how next differs from a lab as it was found.
func differences(before *world, next *view) (changes []string) {
	say := func(format string, args ...any) { changes = append(changes, fmt.Sprintf(format, args...)) }
	// A default infinity follows the costs, and is no change of its own.
	was, is := before.Plan.Routing, next.Plan.Routing
	if was.Infinity, is.Infinity = before.Topology.Routing.Infinity, next.Topology.Routing.Infinity; was != is {
		say("changed the routing settings")
	}
	if before.Plan.IPv6 != next.Plan.IPv6 {
		say("set ipv6 to %t", next.Plan.IPv6)
	}
	oldNodes := map[string]int{}
	for i, node := range before.Plan.Nodes {
		oldNodes[node.Name] = i
	}
	for _, node := range next.Plan.Nodes {
		if i, existed := oldNodes[node.Name]; !existed {
			say("added node %s", node.Name)
		} else if before.nodes[i] != NodeRunning {
			say("started node %s, which was %s", node.Name, before.nodes[i])
		} else if !reflect.DeepEqual(before.Plan.Nodes[i].Node, node.Node) {
			say("changed node %s", node.Name)
		}
		delete(oldNodes, node.Name)
	}
	oldLinks := map[int]int{}
	for i, link := range before.Plan.Links {
		oldLinks[link.ID] = i
	}
	for _, link := range next.Plan.Links {
		switch i, existed := oldLinks[link.ID]; {
		case !existed:
			say("added link %s", next.linkName(link))
		case before.Plan.Links[i].Cost != link.Cost || before.Plan.Links[i].Shaping != link.Shaping || before.Plan.Links[i].Subnet != link.Subnet:
			say("changed link %s", next.linkName(link))
		case before.links[i] != LinkUp:
			say("restored link %s, which was %s", next.linkName(link), before.links[i])
		}
		delete(oldLinks, link.ID)
	}
	for _, link := range before.Plan.Links {
		if _, removed := oldLinks[link.ID]; removed {
			say("removed link %s", before.linkName(link))
		}
	}
	for _, node := range before.Plan.Nodes {
		if _, removed := oldNodes[node.Name]; removed {
			say("removed node %s", node.Name)
		}
	}
	return changes
}

func (v *view) linkName(link topo.PlanLink) string {
	return v.name(link.Ends[0].Node) + " " + v.name(link.Ends[1].Node)
}
