package topo_test

import (
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
	"pgregory.net/rapid"

	"emu/topo"
)

func drawTopology(t *rapid.T, costs *rapid.Generator[int]) *topo.Topology {
	names := rapid.SliceOfNDistinct(rapid.StringMatching(`[abAB1]{1,3}`), 2, 12, rapid.ID).Draw(t, "names")
	topology := &topo.Topology{Name: "t"}
	for _, name := range names {
		topology.Nodes = append(topology.Nodes, topo.Node{Name: name})
	}
	for range rapid.IntRange(0, 30).Draw(t, "links") {
		ends := rapid.Permutation(names).Draw(t, "ends")
		topology.Links = append(topology.Links, topo.Link{
			Ends:     [2]string(ends),
			Settings: topo.Settings{Cost: topo.Cost(costs.Draw(t, "cost"))},
		})
	}
	return topology
}

func gonumPaths(p *topo.Plan, alive func(int) bool) path.AllShortest {
	g := simple.NewWeightedUndirectedGraph(0, math.Inf(1))
	for n := range p.Nodes {
		g.AddNode(simple.Node(n))
	}
	for i, l := range p.Links {
		a, b := simple.Node(l.Ends[0].Node), simple.Node(l.Ends[1].Node)
		if weight, _ := g.Weight(a.ID(), b.ID()); alive(i) && float64(l.Cost) < weight {
			g.SetWeightedEdge(g.NewWeightedEdge(a, b, float64(l.Cost)))
		}
	}
	return path.DijkstraAllPaths(g)
}

// bestLink applies the rule for ties literally, and returns -1 for no link.
func bestLink(p *topo.Plan, alive func(int) bool, model path.AllShortest, from, to int) int {
	best, bestName := -1, ""
	total := model.Weight(int64(from), int64(to))
	for i, l := range p.Links {
		for side, end := range l.Ends {
			peer := l.Ends[1-side].Node
			if !alive(i) || end.Node != from || math.IsInf(total, 1) || float64(l.Cost)+model.Weight(int64(peer), int64(to)) != total {
				continue
			}
			if name := p.Nodes[peer].Name; best < 0 || name < bestName || name == bestName && l.ID < p.Links[best].ID {
				best = i
				bestName = name
			}
		}
	}
	return best
}

func TestPathsAgreeWithGonum(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, err := drawTopology(t, rapid.IntRange(1, 4)).Plan(nil)
		if err != nil {
			t.Fatal(err)
		}
		p.Links = rapid.Permutation(p.Links).Draw(t, "order") // so that IDs do not follow indexes
		faults := rapid.SliceOfN(rapid.IntRange(0, 4), len(p.Links), len(p.Links)).Draw(t, "faults")
		alive := func(link int) bool { return faults[link] < 4 }
		paths, model := p.Paths(alive), gonumPaths(p, alive)
		for from := range p.Nodes {
			for to := range p.Nodes {
				want := model.Weight(int64(from), int64(to))
				if cost, ok := paths.Cost(from, to); ok == math.IsInf(want, 1) || ok && float64(cost) != want {
					t.Fatalf("Cost(%d, %d) = %d, %t; want %v", from, to, cost, ok, want)
				}
				wantLink := bestLink(p, alive, model, from, to)
				if link, cost, ok := paths.Next(from, to); link != wantLink || ok != (wantLink >= 0) || ok && float64(cost) != want {
					t.Fatalf("Next(%d, %d) = %d, %d, %t; want %d, %v", from, to, link, cost, ok, wantLink, want)
				}
			}
		}
	})
}

func TestPlanRefusesExactlyThePathsBeyondTheMetric(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		topology := drawTopology(t, rapid.IntRange(10_000, 50_000))
		// A link of the smallest cost forces the finest unit.
		topology.Links = append(topology.Links, topo.Link{
			Ends:     [2]string{topology.Nodes[0].Name, topology.Nodes[1].Name},
			Settings: topo.Settings{Cost: 1},
		})
		_, refusal := topology.Plan(nil)

		cheap := topology.Clone()
		for i := range cheap.Links {
			cheap.Links[i].Cost = 1
		}
		p, err := cheap.Plan(nil)
		if err != nil {
			t.Fatal(err)
		}
		for i, l := range topology.Links {
			p.Links[i].Cost = l.Cost
		}
		paths, longest := p.Paths(nil), topo.Cost(0)
		for from := range p.Nodes {
			for to := range p.Nodes {
				cost, _ := paths.Cost(from, to)
				longest = max(longest, cost)
			}
		}
		if (refusal != nil) != (longest > 65534) || refusal != nil && !strings.HasSuffix(refusal.Error(), overMetric) {
			t.Fatalf("the longest best path costs %v, and Plan returned %v", longest, refusal)
		}
	})
}

func TestPathsFromManyGoroutines(t *testing.T) {
	p := plan(t, line(50), nil)
	paths := p.Paths(nil)
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			for from := range p.Nodes {
				if cost, _ := paths.Cost(from, 0); cost.String() != fmt.Sprint(from) {
					t.Errorf("node %d is %v from the first", from, cost)
				}
			}
		})
	}
	group.Wait()
}

func BenchmarkAllPairs(b *testing.B) {
	p, err := grid(40, 25).Plan(nil)
	if err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		paths := p.Paths(nil)
		for from := range p.Nodes {
			for to := range p.Nodes {
				paths.Next(from, to)
			}
		}
	}
}
