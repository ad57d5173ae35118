package judge

import (
	"net/netip"
	"slices"
	"testing"

	"emu/emu/internal/spec"
	"emu/topo"
)

// The square's links are A-B, B-D, A-C and C-D, so A has two equal ways to D.
const a, b, d, c = 0, 1, 2, 3

func square(t *testing.T, dead ...int) *Judge {
	t.Helper()
	topology, err := topo.Parse("square.yaml", []byte("links: [A B, B D, A C, C D]"))
	if err != nil {
		t.Fatal(err)
	}
	plan, err := topology.Plan(nil)
	if err != nil {
		t.Fatal(err)
	}
	links := slices.Repeat([]bool{true}, 4)
	for _, link := range dead {
		links[link] = false
	}
	return New(plan, Alive{Nodes: slices.Repeat([]bool{true}, 4), Links: links, Carriers: links})
}

func rightTables(j *Judge) []Table {
	tables := make([]Table, 4)
	for from := range tables {
		for to := range j.Targets {
			hop, _ := j.Best(from, to)
			tables[from] = append(tables[from], hop)
		}
	}
	return tables
}

func TestExplain(t *testing.T) {
	for want, test := range map[string]struct {
		dead     []int
		from, to int
		hop      Hop
	}{
		"B to D: loop B → A → B; it should go via D (eth1) at cost 1":                                  {nil, b, d, 0},
		"C to D: black hole: C has no route; it should go via D (eth1) at cost 1":                      {nil, c, d, NoRoute},
		"A to D: wrong route via C (eth1); it should go via B (eth0) at cost 2":                        {nil, a, d, 2},
		"B to D: stale route; it should be unreachable":                                                {[]int{1, 3}, b, d, 1},
		"B to D: black hole: B sends to D over a dead link; it should go via A (eth0) at cost 3":       {[]int{1}, b, d, 1},
		"C to D: black hole: C has a route that discards packets; it should go via D (eth1) at cost 1": {nil, c, d, Discard},
	} {
		j := square(t, test.dead...)
		tables := rightTables(j)
		tables[test.from][test.to] = test.hop
		if findings, count := j.Explain(tables, 5); count != 1 || findings[0].Text != want {
			t.Errorf("got %v, want %q", findings, want)
		}
	}
}

func TestAUsersDaemonMayBreakTiesItsOwnWay(t *testing.T) {
	j := square(t)
	j.Mixed = true
	tables := rightTables(j)
	if tables[a][d] = 2; !j.Right(a, tables[a]) {
		t.Error("an equally short path is wrong")
	}
	if tables[a][b] = 2; j.Right(a, tables[a]) {
		t.Error("a longer path is right")
	}
}

func TestTableTakesTheRouteThatTheKernelUses(t *testing.T) {
	j := square(t)
	via := func(link, node int, priority uint32) spec.KernelRoute {
		return spec.KernelRoute{Prefix: j.Targets[d].Prefix, Priority: priority, Interface: j.plan.Links[link].Ends[0].Index, Gateway: j.plan.Nodes[node].Address}
	}
	stray := via(0, b, 100)
	stray.Gateway = netip.MustParseAddr("192.0.2.1")
	for name, test := range map[string]struct {
		routes []spec.KernelRoute
		want   Hop
	}{
		"none":                   {nil, NoRoute},
		"the lower metric":       {[]spec.KernelRoute{via(2, c, 100), via(0, b, 0)}, 0},
		"the wrong of two paths": {[]spec.KernelRoute{via(0, b, 100), via(2, c, 100)}, 2},
		"a strange gateway":      {[]spec.KernelRoute{stray}, Astray},
	} {
		if got := j.Table(a, test.routes)[d]; got != test.want {
			t.Errorf("%s: hop %d, want %d", name, got, test.want)
		}
	}
}
