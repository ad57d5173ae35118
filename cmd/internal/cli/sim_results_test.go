package cli

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"emu/dvd"
	"emu/topo"
)

// simSection is all that one section printed.
type simSection struct {
	rounds [][]dvd.SimTable
	counts []dvd.SimCount
	routes []dvd.SimRoute
}

// runExample simulates an example, then one more section for each of without:
// the first links, less those that touch every router it names, if any.
func runExample(t *testing.T, name string, o simOptions, without ...string) []simSection {
	t.Helper()
	var stages []topo.Stage
	for stage, err := range topo.Stages(filepath.Join(classroom, name)) {
		if err != nil {
			t.Fatal(err)
		}
		stages = append(stages, stage)
	}
	for _, routers := range without {
		stages = append(stages, topo.Stage{Links: slices.DeleteFunc(slices.Clone(stages[0].Links), func(l topo.StageLink) bool {
			elsewhere := func(router string) bool { return !slices.Contains(l.Ends[:], router) }
			return routers != "" && !slices.ContainsFunc(strings.Fields(routers), elsewhere)
		})})
	}
	simulator := o.simulator(stages[0])
	sections := make([]simSection, len(stages))
	for i, stage := range stages {
		s := &sections[i]
		var err error
		s.routes, err = simulator.Converge(simLinks(stage), func(r dvd.SimRound) error {
			s.rounds = append(s.rounds, slices.Collect(r.Tables))
			s.counts = append(s.counts, r.Counts...)
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return sections
}

func (s simSection) route(from, to string) dvd.SimRoute {
	return s.routes[slices.IndexFunc(s.routes, func(r dvd.SimRoute) bool { return r.Router == from && r.Destination == to })]
}

// vector lists the destinations that a router reaches.
func (s simSection) vector(from string) string {
	var entries []string
	for _, r := range s.routes {
		if r.Router == from && r.Via != "" {
			entries = append(entries, fmt.Sprintf("%s %v", r.Destination, topo.Cost(r.Cost)))
		}
	}
	return strings.Join(entries, ", ")
}

func (s simSection) path(from, to string) string {
	if from == to {
		return to
	}
	return from + " " + s.path(s.route(from, to).Via, to)
}

// simRow returns a router's cells for a destination, by next hop.
func simRow(round []dvd.SimTable, from, to string) map[string]dvd.Cost {
	table := round[slices.IndexFunc(round, func(t dvd.SimTable) bool { return t.Router == from })]
	row := map[string]dvd.Cost{}
	for i, cell := range table.Cells[slices.Index(table.Others, to)] {
		row[table.Others[i]] = cell
	}
	return row
}

// simDistance is a row's least cell, or 0 if none is finite.
func simDistance(round []dvd.SimTable, from, to string) (least topo.Cost) {
	for _, cell := range simRow(round, from, to) {
		if cell > 0 && (least == 0 || topo.Cost(cell) < least) {
			least = topo.Cost(cell)
		}
	}
	return least
}

func wantPrinted[T any](t *testing.T, got T, want string) {
	t.Helper()
	if fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func eachHorizon(t *testing.T, test func(t *testing.T, o simOptions)) {
	for _, horizon := range simHorizons {
		t.Run(horizon, func(t *testing.T) { test(t, simOptions{horizon: dvd.Horizon(horizon)}) })
	}
}

func TestTriangle(t *testing.T) {
	eachHorizon(t, func(t *testing.T, o simOptions) {
		s := runExample(t, "triangle.txt", o)
		wantPrinted(t, s[0].vector("X")+": "+s[0].path("X", "Z"), "Y 2, Z 3: X Y Z")
		wantPrinted(t, s[1].vector("X")+": "+s[1].path("X", "Z"), "Y 2, Z 5: X Z")
		wantPrinted(t, s[1].vector("Y")+": "+s[1].path("Y", "Z"), "X 2, Z 7: Y X Z")
	})
}

func TestLine(t *testing.T) {
	eachHorizon(t, func(t *testing.T, o simOptions) {
		s := runExample(t, "line.txt", o)[1]
		wantPrinted(t, s.vector("A"), "B 1, C 11, D 12, E 13")
		var climb []topo.Cost
		for _, round := range s.rounds {
			climb = append(climb, simDistance(round, "A", "C"))
		}
		want := "[2 11]"
		if o.horizon == dvd.NoHorizon {
			want = "[2 4 6 8 10 11]"
		}
		wantPrinted(t, slices.Compact(climb), want)
	})
}

func TestSix(t *testing.T) {
	eachHorizon(t, func(t *testing.T, o simOptions) {
		s := runExample(t, "six", o, "D")
		wantPrinted(t, s[0].vector("E"), "A 7, B 6, C 5, D 4, F 2")
		wantPrinted(t, s[1].vector("E"), "A 8, B 6, C 10, F 2")
		if o.horizon == dvd.NoHorizon && (len(s[1].counts) != 1 || s[1].counts[0].Destination != "D") {
			t.Errorf("counts %v, want one for D", s[1].counts)
		}
	})
}

func TestFractions(t *testing.T) {
	eachHorizon(t, func(t *testing.T, o simOptions) {
		s := runExample(t, "fractions", o)[0]
		wantPrinted(t, s.vector("B"), "A 2, C 2.2, D 4.2, F 1")
		wantPrinted(t, s.path("B", "D")+", "+s.path("B", "C"), "B F C D, B F C")
		want := "INF"
		if o.horizon == dvd.NoHorizon {
			want = "4"
		}
		wantPrinted(t, simCell(simRow(s.rounds[len(s.rounds)-1], "B", "A")["F"]), want)
	})
}

func TestFive(t *testing.T) {
	eachHorizon(t, func(t *testing.T, o simOptions) {
		o.infinity = 999 * simUnit
		s := runExample(t, "five.txt", o)
		wantPrinted(t, s[0].vector("1"), "2 3, 3 5, 4 6, 5 12")
		wantPrinted(t, s[1].vector("1"), "2 3, 3 5, 4 6")
		wantPrinted(t, len(s[1].counts), "1")
		for _, round := range s[1].rounds {
			var held []topo.Cost
			for _, router := range []string{"1", "2", "3", "4"} {
				held = append(held, simDistance(round, router, "5"))
			}
			if slices.Max(held) > 100*simUnit {
				if o.horizon == dvd.NoHorizon {
					wantPrinted(t, held, "[102 99 99 98]")
				}
				return
			}
		}
		t.Error("no distance passed 100")
	})
}

func TestRing(t *testing.T) {
	eachHorizon(t, func(t *testing.T, o simOptions) {
		s := runExample(t, "ring.txt", o)
		for i, want := range []string{"n1 n5 n4", "n1 n2 n3 n4", "n1 n5 n4"} {
			wantPrinted(t, s[i].path("n1", "n4"), want)
		}
	})
}

func TestFifteen(t *testing.T) {
	eachHorizon(t, func(t *testing.T, o simOptions) {
		s := runExample(t, "fifteen.txt", o, "n4 n5", "")
		for i, want := range []string{"n1 n4 n5 n12", "n1 n2 n3 n5 n12", "n1 n4 n5 n12"} {
			wantPrinted(t, s[i].path("n1", "n12"), want)
		}
	})
}
