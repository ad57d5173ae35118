package grade

import (
	"slices"
	"testing"

	"emu/topo"
)

// model is a network, and the links and routers that faults have taken out of it.
type model struct {
	t        *testing.T
	topology *topo.Topology
	dead     []bool
}

func newModel(t *testing.T, s series) *model {
	return &model{t, s.topology.Clone(), make([]bool, len(s.topology.Links))}
}

func (m *model) apply(f topo.Fault) {
	for i, link := range m.topology.Links {
		has := func(nodes []string, end int) bool { return slices.Contains(nodes, link.Ends[end]) }
		named := has(f.Nodes, 0) && has(f.Nodes, 1) || len(f.Nodes) == 1 && (has(f.Nodes, 0) || has(f.Nodes, 1))
		switch {
		case f.Action == topo.Partition:
			m.dead[i] = has(f.Groups[0], 0) != has(f.Groups[0], 1)
		case f.Action == topo.Heal:
			m.dead[i] = false
		case named && f.Action == topo.LinkSet:
			if err := m.topology.SetLink(i, f.Settings); err != nil {
				m.t.Fatal(err)
			}
		case named:
			m.dead[i] = f.Action != topo.LinkUp && f.Action != topo.NodeStart
		}
	}
}

// nextHops lists the right next hops for each pair of routers. It fails the test if a
// path costs as much as infinity.
func (m *model) nextHops() (all [][]topo.Hop) {
	plan, err := m.topology.Plan(nil)
	if err != nil {
		m.t.Fatal(err)
	}
	paths := plan.Paths(func(link int) bool { return !m.dead[link] })
	for from := range plan.Nodes {
		for to := range plan.Nodes {
			if cost, _ := paths.Cost(from, to); cost >= plan.Routing.Infinity {
				m.t.Errorf("a path costs %v, which is infinite", cost)
			}
			all = append(all, paths.NextHops(from, to))
		}
	}
	return all
}

// wantNewRoutes wants each change to leave some pair with none of the next hops that it had.
func (m *model) wantNewRoutes(c testCase) {
	mayStay := func(old, now []topo.Hop) bool {
		shared := slices.ContainsFunc(old, func(a topo.Hop) bool {
			return slices.ContainsFunc(now, func(b topo.Hop) bool { return a.Link == b.Link })
		})
		return shared || len(old)+len(now) == 0
	}
	for _, change := range c.changes {
		before := m.nextHops()
		for _, fault := range change.faults {
			m.apply(fault)
		}
		isRestart := change.faults[len(change.faults)-1].Action == topo.NodeStart // which empties a table
		if !isRestart && slices.EqualFunc(before, m.nextHops(), mayStay) {
			m.t.Errorf("%s: the routes may stay as they are after %s in %+v", c.name, change.text, m.topology.Links)
		}
	}
}

func TestStaleRoutesPassNoCase(t *testing.T) {
	for seed := range uint64(40) {
		set, err := BuiltIn(seed)
		if err != nil {
			t.Fatal(err)
		}
		for _, s := range set {
			for first := range s.cases { // a lab may begin with any of them
				m := newModel(t, s)
				m.nextHops() // which checks that no path is infinite before the first change
				for _, c := range s.cases[first:] {
					m.wantNewRoutes(c)
				}
			}
		}
	}
}

func TestTheSeedChoosesTheNetworks(t *testing.T) {
	links := func(seed uint64) (all []topo.Link) {
		set, err := BuiltIn(seed)
		if err != nil {
			t.Fatal(err)
		}
		for _, s := range set {
			all = append(all, s.topology.Links...)
		}
		return all
	}
	same := func(a, b topo.Link) bool { return a.Ends == b.Ends && a.Cost == b.Cost }
	first, again, other := links(1), links(1), links(2)
	if !slices.EqualFunc(first, again, same) || slices.EqualFunc(first, other, same) {
		t.Errorf("seed 1 gives %v, then %v; seed 2 gives %v", first, again, other)
	}
}
