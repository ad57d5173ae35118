package emu

import "context"

// Toward reads from the kernel what each node, in the plan's order, does with
// packets for one of them.
func (l *Lab) Toward(ctx context.Context, node string) ([]Forwarding, error) {
	branches, err := l.Branches(ctx, node)
	var all []Forwarding
	for _, b := range branches {
		all = append(all, b.Forwarding)
	}
	return all, err
}

// Branches is like [Lab.Toward], and adds every next hop.
func (l *Lab) Branches(ctx context.Context, node string) ([]Branching, error) {
	s, nodes, err := l.loadNodes(node)
	if err != nil {
		return nil, err
	}
	tables, err := s.Subject().ReadTables(ctx)
	if err != nil {
		return nil, err
	}
	all := make([]Branching, len(s.Nodes))
	for from := range all {
		path := tables.Follow(from, nodes[0])
		all[from].Forwarding = Forwarding{Node: s.NodeName(from), Link: path.Link, Delivers: path.Delivers, Cost: path.Cost, Problem: path.Problem}
		for _, hop := range path.Hops {
			all[from].Hops = append(all[from].Hops, Hop{Link: int(hop.Link), Node: int(hop.Neighbour)})
		}
	}
	return all, nil
}
