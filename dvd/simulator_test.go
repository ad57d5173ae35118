package dvd_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
	"pgregory.net/rapid"

	"emu/dvd"
)

var simHorizons = []dvd.Horizon{dvd.NoHorizon, dvd.SplitHorizon, dvd.PoisonedReverse}

// checkSeeded makes the same draws on every run, unless -rapid.seed asks for others.
func checkSeeded(t *testing.T, property func(*rapid.T)) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		if err := seed.Set("2453"); err != nil {
			t.Fatal(err)
		}
		defer func() { _ = seed.Set("0") }()
	}
	rapid.Check(t, property)
}

// simLinks reads links such as "A B 1, B C 2".
func simLinks(text string) []dvd.SimLink {
	var links []dvd.SimLink
	for link := range strings.SplitSeq(text, ",") {
		words := strings.Fields(link)
		cost, _ := strconv.Atoi(words[2])
		links = append(links, dvd.SimLink{Ends: [2]string{words[0], words[1]}, Cost: dvd.Cost(cost)})
	}
	return links
}

func ignoreRound(dvd.SimRound) error { return nil }

// drawStages returns one-letter routers and their links after each of several
// changes. Costs are small, so that ties are common.
func drawStages(t *rapid.T, connected bool) (routers []string, stages [][]dvd.SimLink) {
	routers = strings.Split("ABCDEFGHI", "")[:rapid.IntRange(2, 9).Draw(t, "routers")]
	link := func(a, b int) dvd.SimLink {
		cost := rapid.SampledFrom([]dvd.Cost{1, 2, 3, 4, 7, 60, 300}).Draw(t, "cost")
		return dvd.SimLink{Ends: [2]string{routers[a], routers[b]}, Cost: cost}
	}
	var links []dvd.SimLink
	for range rapid.IntRange(1, 6).Draw(t, "stages") {
		links = slices.DeleteFunc(slices.Clone(links), func(dvd.SimLink) bool { return rapid.Bool().Draw(t, "remove") })
		for range rapid.IntRange(0, len(routers)).Draw(t, "new links") {
			a := rapid.IntRange(1, len(routers)-1).Draw(t, "end")
			links = append(links, link(a, rapid.IntRange(0, a-1).Draw(t, "other end")))
		}
		for a := 1; connected && a < len(routers); a++ {
			if !slices.ContainsFunc(links, func(l dvd.SimLink) bool { return l.Ends[0] == routers[a] }) {
				links = append(links, link(a, rapid.IntRange(0, a-1).Draw(t, "parent")))
			}
		}
		stages = append(stages, links)
	}
	return routers, stages
}

func dijkstraRoutes(routers []string, links []dvd.SimLink, infinity dvd.Cost) []dvd.SimRoute {
	id := func(name string) int64 { return int64(slices.Index(routers, name)) }
	g := simple.NewWeightedUndirectedGraph(0, math.Inf(1))
	for _, name := range routers {
		g.AddNode(simple.Node(id(name)))
	}
	for _, l := range links {
		a, b := id(l.Ends[0]), id(l.Ends[1])
		known, _ := g.Weight(a, b)
		g.SetWeightedEdge(g.NewWeightedEdge(simple.Node(a), simple.Node(b), min(known, float64(l.Cost))))
	}
	paths := path.DijkstraAllPaths(g)
	var routes []dvd.SimRoute
	for _, from := range routers {
		for _, to := range routers {
			route := dvd.SimRoute{Router: from, Destination: to}
			switch d := paths.Weight(id(from), id(to)); {
			case from == to:
				continue
			case math.IsInf(d, 1):
			case infinity != 0 && dvd.Cost(d) >= infinity:
				route.CutOff = dvd.Cost(d)
			default:
				first := slices.IndexFunc(routers, func(via string) bool {
					cost, _ := g.Weight(id(from), id(via))
					return via != from && cost+paths.Weight(id(via), id(to)) == d
				})
				route.Via, route.Cost = routers[first], dvd.Cost(d)
			}
			routes = append(routes, route)
		}
	}
	return routes
}

func TestSimulatorEndsAtDijkstra(t *testing.T) {
	for _, horizon := range simHorizons {
		t.Run(string(horizon), func(t *testing.T) {
			checkSeeded(t, func(t *rapid.T) {
				routers, stages := drawStages(t, false)
				infinity := rapid.SampledFrom([]dvd.Cost{0, 0, 5, 16, 999}).Draw(t, "infinity")
				s := dvd.Simulator{Routers: routers, Horizon: horizon, Infinity: infinity}
				for _, links := range stages {
					counted := map[string]bool{}
					got, err := s.Converge(links, func(r dvd.SimRound) error {
						for _, c := range r.Counts {
							if counted[c.Destination] || !isLoop(c.Loop, links) || horizon != dvd.NoHorizon && len(c.Loop) < 4 {
								return fmt.Errorf("repeated or impossible count %v", c)
							}
							counted[c.Destination] = true
						}
						return nil
					})
					if err != nil {
						t.Fatal(err)
					}
					if diff := cmp.Diff(dijkstraRoutes(routers, links, infinity), got); diff != "" {
						t.Fatal(diff)
					}
				}
			})
		})
	}
}

func isLoop(loop []string, links []dvd.SimLink) bool {
	for i, to := range loop[1:] {
		joins := func(l dvd.SimLink) bool { return l.Ends == [2]string{loop[i], to} || l.Ends == [2]string{to, loop[i]} }
		if !slices.ContainsFunc(links, joins) {
			return false
		}
	}
	return loop[0] == loop[len(loop)-1]
}

func TestDefaultInfinityAltersNoConnectedTable(t *testing.T) {
	checkSeeded(t, func(t *rapid.T) {
		routers, stages := drawStages(t, true)
		horizon := rapid.SampledFrom(simHorizons).Draw(t, "horizon")
		run := func(infinity dvd.Cost) (tables []string) {
			s := dvd.Simulator{Routers: routers, Horizon: horizon, Infinity: infinity}
			for _, links := range stages {
				if _, err := s.Converge(links, func(r dvd.SimRound) error {
					tables = append(tables, fmt.Sprint(r.Time, slices.Collect(r.Tables), r.Counts))
					return nil
				}); err != nil {
					t.Fatal(err)
				}
			}
			return tables
		}
		if diff := cmp.Diff(run(math.MaxInt64), run(0)); diff != "" {
			t.Fatal(diff)
		}
	})
}

func TestCountEndsPromptlyAndNamesItsLoop(t *testing.T) {
	const triangle = "A B 1, B C 1, A C 1"
	for _, c := range []struct {
		horizon    dvd.Horizon
		kept, lost string
		loopLength int
	}{
		{dvd.NoHorizon, "A B 1, B C 1", "C D 1", 2},
		{dvd.NoHorizon, "A B 1, B C 100000000", "A D 1", 2},
		{dvd.NoHorizon, "A B 1", "B D 100", 2},
		{dvd.PoisonedReverse, "A B 1, B C 1", "C D 1", 0},
		{dvd.PoisonedReverse, triangle, "C D 1", 3},
		{dvd.PoisonedReverse, triangle + ", A E 100000000", "C D 1", 3},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			s := dvd.Simulator{Routers: strings.Split("ABCDE", ""), Horizon: c.horizon}
			var loop []string
			for _, links := range []string{c.kept + "," + c.lost, c.kept} {
				if _, err := s.Converge(simLinks(links), func(r dvd.SimRound) error {
					for _, count := range r.Counts {
						loop = count.Loop[1:]
					}
					if r.Time > 70 {
						return errors.New("still counting")
					}
					return nil
				}); err != nil {
					t.Fatal(err)
				}
			}
			if len(loop) != c.loopLength {
				t.Errorf("loop %v, want one of %d routers", loop, c.loopLength)
			}
		})
	}
}

func TestSimulatorMemoryDoesNotGrowWithRounds(t *testing.T) {
	const early, late, slack = 1000, 100_000, 256 << 10
	for _, horizon := range simHorizons {
		s := dvd.Simulator{Routers: strings.Split("ABCD", ""), Horizon: horizon, Infinity: 2 * late}
		if _, err := s.Converge(simLinks("A B 1, B C 1, A C 1, C D 1"), ignoreRound); err != nil {
			t.Fatal(err)
		}
		var heap []uint64
		_, err := s.Converge(simLinks("A B 1, B C 1, A C 1"), func(r dvd.SimRound) error {
			if r.Time == early || r.Time == late {
				var stats runtime.MemStats
				runtime.GC()
				runtime.ReadMemStats(&stats)
				heap = append(heap, stats.HeapAlloc)
			}
			return nil
		})
		if err != nil || len(heap) != 2 || heap[1] > heap[0]+slack {
			t.Errorf("%s: heap %v, error %v", horizon, heap, err)
		}
	}
}

func TestSimulatorRefusesBadInput(t *testing.T) {
	pair := []string{"A", "B"}
	for want, c := range map[string]struct {
		s     dvd.Simulator
		links string
	}{
		"unknown horizon": {dvd.Simulator{Routers: pair, Horizon: "far"}, "A B 1"},
		"too many":        {dvd.Simulator{Routers: make([]string, 257)}, "A B 1"},
		"twice":           {dvd.Simulator{Routers: []string{"A", "B", "A"}}, "A B 1"},
		"be positive":     {dvd.Simulator{Routers: pair, Infinity: -1}, "A B 1"},
		"A C must join":   {dvd.Simulator{Routers: pair}, "A C 1"},
		"A A must join":   {dvd.Simulator{Routers: pair}, "A A 1"},
		"cost 0":          {dvd.Simulator{Routers: pair}, "A B 0"},
	} {
		if _, err := c.s.Converge(simLinks(c.links), ignoreRound); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestEachDirectionHasItsOwnCost(t *testing.T) {
	s := dvd.Simulator{Routers: []string{"A", "B"}}
	links := []dvd.SimLink{{Ends: [2]string{"A", "B"}, Cost: 1, ReverseCost: 7}, {Ends: [2]string{"B", "A"}, Cost: 4}}
	routes, err := s.Converge(links, ignoreRound)
	want := []dvd.SimRoute{{Router: "A", Destination: "B", Via: "B", Cost: 1}, {Router: "B", Destination: "A", Via: "A", Cost: 4}}
	if err != nil || !slices.Equal(routes, want) {
		t.Errorf("got %v, %v, want %v", routes, err, want)
	}
}
