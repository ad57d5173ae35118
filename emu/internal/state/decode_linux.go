package state

import (
	"encoding/json"
	"fmt"
	"slices"

	"emu/emu/internal/spec"
	"emu/topo"
)

// decode refuses a state that a newer emu saved, or that is damaged.
func decode(data []byte) (*State, error) {
	var s State
	err := json.Unmarshal(data, &s)
	switch {
	case s.Version > version:
		return nil, fmt.Errorf("%w (format %d, and this one reads %d); use that emu", errNewer, s.Version, version)
	case err != nil:
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	case s.Version < 1 || s.Mark == "" || s.Topology == nil || s.Plan == nil:
		return nil, fmt.Errorf("%w: it is incomplete", ErrDamaged)
	case !isSound(s.Plan) || slices.ContainsFunc(s.Earlier, func(p *topo.Plan) bool { return !isSound(p) }):
		return nil, fmt.Errorf("%w: its nodes and links do not fit together", ErrDamaged)
	case s.Cluster != nil && !isSoundCluster(s.Cluster):
		return nil, fmt.Errorf("%w: a node is on none of its machines", ErrDamaged)
	case slices.ContainsFunc(s.Guests, func(g spec.Guest) bool { return !s.hasHostFor(g) }):
		return nil, fmt.Errorf("%w: a guest is not among its nodes", ErrDamaged)
	}
	return &s, nil
}

// hasHostFor reports whether the plan and the topology have a guest's node and link in the same places.
func (s *State) hasHostFor(g spec.Guest) bool {
	plan, t := s.Plan, s.Topology
	isGuests := func(l topo.PlanLink) bool { return plan.Nodes[l.Ends[0].Node].Name == g.Name }
	return len(t.Nodes) == len(plan.Nodes) && len(t.Links) == len(plan.Links) && slices.ContainsFunc(plan.Links, isGuests)
}

// isSound checks the parts of a plan that are used as paths and as indexes.
func isSound(plan *topo.Plan) bool {
	if plan == nil || len(plan.Nodes) == 0 || plan.MetricUnit <= 0 {
		return false
	}
	for _, node := range plan.Nodes {
		if !isFileName(node.Name) || node.Netns != plan.Name+"-"+node.Name || node.Number() <= 0 {
			return false
		}
		if !node.Address.Is4() && (node.Address.IsValid() || node.Routes()) {
			return false
		}
		if node.Switch && (node.LAN < 0 || node.LAN >= len(plan.LANs)) {
			return false
		}
	}
	for _, lan := range plan.LANs {
		if !isSoundLAN(plan, lan) {
			return false
		}
	}
	for _, link := range plan.Links {
		for _, end := range link.Ends {
			if end.Node < 0 || end.Node >= len(plan.Nodes) {
				return false
			}
		}
	}
	return true
}

func isSoundCluster(c *spec.Cluster) bool {
	for _, machine := range c.Places {
		if machine < 0 || c.Machines != nil && machine >= len(c.Machines) {
			return false
		}
	}
	return c.Places != nil
}

func isSoundLAN(plan *topo.Plan, lan topo.LAN) bool {
	for _, node := range lan.Switches {
		if node < 0 || node >= len(plan.Nodes) {
			return false
		}
	}
	for _, m := range lan.Members {
		if m.Link < 0 || m.Link >= len(plan.Links) || m.Side != 0 && m.Side != 1 || plan.End(m).Node != m.Node {
			return false
		}
	}
	return true
}
