package spf

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"emu/topo/internal/unit"
)

// model is a directed graph with its best costs by Floyd and Warshall's algorithm.
type model struct {
	names []string
	arcs  []Arc // each is a link of its own, so Link is its index
	cost  [][]unit.Cost
}

// none is the model's cost where there is no path. Two of it can be added.
const none unit.Cost = math.MaxInt32

func drawModel(t *rapid.T) model {
	m := model{names: rapid.SliceOfNDistinct(rapid.StringMatching(`[a-z]`), 2, 9, rapid.ID).Draw(t, "names")}
	nodes := len(m.names)
	for n := range nodes {
		m.cost = append(m.cost, slices.Repeat([]unit.Cost{none}, nodes))
		m.cost[n][n] = 0
	}
	for link := range rapid.IntRange(0, 25).Draw(t, "arcs") {
		from := rapid.IntRange(0, nodes-1).Draw(t, "from")
		to := (from + rapid.IntRange(1, nodes-1).Draw(t, "onward")) % nodes
		cost := unit.Cost(rapid.IntRange(1, 4).Draw(t, "cost"))
		m.arcs = append(m.arcs, Arc{From: from, To: to, Link: link, Cost: cost})
		m.cost[from][to] = min(m.cost[from][to], cost)
	}
	for via := range nodes {
		for from := range nodes {
			for to := range nodes {
				m.cost[from][to] = min(m.cost[from][to], m.cost[from][via]+m.cost[via][to])
			}
		}
	}
	return m
}

// first applies the rule for ties literally.
func (m model) first(from, to int) (best Arc, found bool) {
	for _, a := range m.arcs {
		isBest := a.From == from && a.Cost+m.cost[a.To][to] == m.cost[from][to]
		if isBest && (!found || m.names[a.To] < m.names[best.To]) {
			best = a
			found = true
		}
	}
	return best, found
}

func (m model) hops(from, to int) int {
	arc, ok := m.first(from, to)
	if !ok {
		return 0
	}
	return 1 + m.hops(arc.To, to)
}

func (m model) longest() (longest unit.Cost) {
	for _, cost := range slices.Concat(m.cost...) {
		if cost != none {
			longest = max(longest, cost)
		}
	}
	return longest
}

func TestTreesFollowArcsOneWay(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := drawModel(t)
		g := NewGraph(m.names, m.arcs)
		for from := range m.names {
			tree := g.Tree(from)
			for to, want := range m.cost[from] {
				if cost, ok := tree.Cost(to); ok != (want != none) || ok && cost != want {
					t.Fatalf("from %d to %d costs %v, %t; want %v", from, to, cost, ok, want)
				}
				wantArc, wantOK := m.first(from, to)
				if arc, ok := tree.First(to); arc != wantArc || ok != wantOK {
					t.Fatalf("from %d to %d starts with %v, %t; want %v, %t", from, to, arc, ok, wantArc, wantOK)
				}
			}
		}
	})
}

func TestLongPathsAreFound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := drawModel(t)
		g, components := NewGraph(m.names, m.arcs), Components(len(m.names), m.arcs)
		longest := m.longest()
		if bound := Bound(components); bound < longest {
			t.Fatalf("the bound is %v, but a path costs %v", bound, longest)
		}
		limit := unit.Cost(rapid.IntRange(0, 12).Draw(t, "limit"))
		if path, ok := g.LongestPathOver(components, limit); ok != (longest > limit) || ok && path.Cost != longest {
			t.Fatalf("the longest is %+v, %t; want a cost of %v", path, ok, longest)
		}
		path, ok := g.PathOver(components, limit)
		if ok != (longest > limit) {
			t.Fatalf("got %+v, %t, and the longest costs %v", path, ok, longest)
		}
		if !ok {
			return
		}
		if path.Cost <= limit || path.Cost != m.cost[path.From][path.To] {
			t.Fatalf("%+v is no best path over the limit", path)
		}
		if a := m.arcs[path.DearestLink]; m.cost[path.From][a.From]+a.Cost+m.cost[a.To][path.To] != path.Cost {
			t.Fatalf("%+v is not on %+v", a, path)
		}
	})
}

func TestHopsAreThoseOfARealPath(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := drawModel(t)
		path, ok := NewGraph(m.names, m.arcs).HopsOver(Components(len(m.names), m.arcs), 1)
		if want := m.hops(path.From, path.To); ok && (path.Hops != want || want <= 1) {
			t.Fatalf("got %+v, but that path has %d hops", path, want)
		}
	})
}

func TestHopsOfAOneWayRing(t *testing.T) {
	names := []string{"a", "b", "c", "d", "e"}
	var arcs []Arc
	for n := range names {
		arcs = append(arcs, Arc{From: n, To: (n + 1) % len(names), Link: n, Cost: 1})
	}
	if path, ok := NewGraph(names, arcs).HopsOver(Components(len(names), arcs), 3); !ok || path.Hops != 4 {
		t.Errorf("got %+v, %t; want 4 hops", path, ok)
	}
}
