package verdict

import (
	"context"
	"slices"

	"emu/emu/internal/judge"
	"emu/emu/internal/network"
	"emu/emu/internal/parallel"
	"emu/topo"
)

// Tables holds every node's kernel table, as read at one moment.
type Tables struct {
	*Observation
	tables []*judge.Table
}

// ReadTables observes a lab and reads all its tables.
func (s Subject) ReadTables(ctx context.Context) (*Tables, error) {
	o, err := s.Observe(ctx)
	if err != nil {
		return nil, err
	}
	t := &Tables{Observation: o, tables: make([]*judge.Table, len(o.Nodes))}
	err = parallel.For(ctx, len(t.tables), func(node int) (err error) {
		t.tables[node], err = o.table(node)
		return err
	})
	return t, err
}

// Path is what becomes of one node's packets for another.
type Path struct {
	// First is the port that they leave by. Its Link is -1 if there is none.
	First    network.Port
	Delivers bool
	// Cost is that of the links that they cross, if they are delivered.
	Cost topo.Cost
	// Problem is Loop, BlackHole or empty.
	Problem ProblemKind
}

// Follow walks the tables from one node towards another.
func (t *Tables) Follow(from, to int) Path {
	path := Path{First: network.Port{Link: -1}}
	if table := t.tables[from]; table != nil && from != to {
		hop := t.Judge.Worst(from, to, table)
		if i := slices.IndexFunc(t.Ports[from], func(p network.Port) bool { return p.Link == int(hop.Link) }); i >= 0 {
			path.First = t.Ports[from][i]
		}
	}
	walk := t.Judge.Follow(t.tables, from, to)
	best, _ := t.Judge.Best(from, to)
	switch {
	case walk.Loops:
		path.Problem = Loop
	case walk.Lost == "":
		path.Delivers = true
		for _, link := range walk.Links {
			path.Cost += t.Links[link].Cost
		}
	case path.First.Link >= 0 || best != judge.NoRoute:
		path.Problem = BlackHole
	}
	return path
}
