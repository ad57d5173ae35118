package judge

import (
	"slices"
	"sync"

	"emu/topo"
)

// reference is the shortest paths, with each node's live hops.
type reference struct {
	*topo.Paths
	// hops lists a node's in the order that breaks ties.
	hops []func() []Hop
}

func newReference(plan *topo.Plan, alive func(link int) bool) *reference {
	r := &reference{Paths: plan.Paths(alive)}
	for node := range plan.Nodes {
		r.hops = append(r.hops, sync.OnceValue(func() (hops []Hop) {
			for _, hop := range r.Neighbours(node) {
				hops = append(hops, Hop{Link: int32(hop.Link), Neighbour: int32(hop.Node)})
			}
			return hops
		}))
	}
	return r
}

func (r *reference) joins(from int, hop Hop) bool { return slices.Contains(r.hops[from](), hop) }

// asIfFinished returns the plan that users get if they address every bare interface,
// and have every manual node route. It returns nil if nothing is left to them.
func asIfFinished(plan *topo.Plan) *topo.Plan {
	isOpen := func(end topo.End) bool {
		return plan.Nodes[end.Node].Manual || end.Bare && !plan.Nodes[end.Node].Switch
	}
	if !slices.ContainsFunc(plan.Links, func(l topo.PlanLink) bool { return isOpen(l.Ends[0]) || isOpen(l.Ends[1]) }) {
		return nil
	}
	finished := *plan
	finished.Nodes = slices.Clone(plan.Nodes)
	finished.Links = slices.Clone(plan.Links)
	for i := range finished.Links {
		for side := range 2 {
			end := &finished.Links[i].Ends[side]
			node := &finished.Nodes[end.Node]
			end.Bare = node.Switch
			node.Host = node.Host && !node.Manual
			node.Manual = false
		}
	}
	return &finished
}
