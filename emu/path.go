package emu

import (
	"slices"

	"emu/topo"
)

// Follow walks from one node toward another, and returns the links taken and
// the node where the walk ends. That is not to if a node has no route, or would
// send a packet over a link that it has already crossed.
//
// Nodes and links are indexes into the plan. next gives the link on which a node
// forwards, or -1, as [Forwarding] and [topo.Paths.Next] do.
func Follow(plan *topo.Plan, from, to int, next func(node int) (link int)) (links []int, end int) {
	at := from
	for at != to {
		link := next(at)
		if link < 0 || slices.Contains(links, link) {
			break
		}
		links = append(links, link)
		at = farEnd(plan.Links[link], at)
	}
	return links, at
}

func farEnd(link topo.PlanLink, near int) int {
	if link.Ends[0].Node == near {
		return link.Ends[1].Node
	}
	return link.Ends[0].Node
}
