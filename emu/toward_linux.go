package emu

import (
	"context"

	"emu/emu/internal/judge"
)

// Toward reads from the kernel what each node, in the plan's order, does with
// packets for one of them.
func (l *Lab) Toward(ctx context.Context, node string) ([]Forwarding, error) {
	v, nodes, err := l.loadNodes(node)
	if err != nil {
		return nil, err
	}
	w, err := v.observe(ctx)
	if err != nil {
		return nil, err
	}
	tables, err := w.tables(ctx)
	if err != nil {
		return nil, err
	}
	to, all := nodes[0], make([]Forwarding, len(tables))
	for from, table := range tables {
		f, walk := Forwarding{Node: v.name(from), Link: -1}, w.judge.Follow(tables, from, to)
		if table != nil && from != to && table[to] >= 0 {
			f.Link = int(table[to])
		}
		best, _ := w.judge.Best(from, to)
		switch {
		case walk.Loops:
			f.Problem = Loop
		case walk.Lost != "" && (f.Link >= 0 || best != judge.NoRoute):
			f.Problem = BlackHole
		case walk.Lost == "":
			f.Delivers = true
			for _, link := range walk.Links {
				f.Cost += v.Plan.Links[link].Cost
			}
		}
		all[from] = f
	}
	return all, nil
}
