package emu

import "context"

// Toward reads from the kernel what each node, in the plan's order, does with
// packets for one of them.
func (l *Lab) Toward(ctx context.Context, node string) ([]Forwarding, error) {
	s, nodes, err := l.loadNodes(node)
	if err != nil {
		return nil, err
	}
	tables, err := s.Subject().ReadTables(ctx)
	if err != nil {
		return nil, err
	}
	all := make([]Forwarding, len(s.Nodes))
	for from := range all {
		path := tables.Follow(from, nodes[0])
		all[from] = Forwarding{Node: s.NodeName(from), Link: path.Link, Delivers: path.Delivers, Cost: path.Cost, Problem: path.Problem}
	}
	return all, nil
}
