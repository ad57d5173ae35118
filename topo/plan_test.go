package topo_test

import (
	"fmt"
	"math"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"emu/topo"
)

var addresses = cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{})

// line returns a file of the nodes n1 to nN in a row.
func line(nodes int) string {
	var text strings.Builder
	text.WriteString("links:\n")
	for i := 1; i < nodes; i++ {
		fmt.Fprintf(&text, "- n%d n%d\n", i, i+1)
	}
	return text.String()
}

func wantLayout(t *testing.T, p *topo.Plan, want ...string) {
	t.Helper()
	var got []string
	for _, n := range p.Nodes {
		got = append(got, fmt.Sprint(n.Netns, " ", n.Address))
	}
	for _, l := range p.Links {
		row := fmt.Sprint(l.ID)
		for _, e := range l.Ends {
			row += fmt.Sprintf(" %s:%s#%d(%s)", p.Nodes[e.Node].Name, e.Interface, e.Index, e.AltName)
		}
		got = append(got, row)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestPlanKeepsWhatSurvives(t *testing.T) {
	first := plan(t, "links: [A B 1, A B 2, A C, B D]", nil)
	wantLayout(t, first,
		"t-A 10.0.0.1", "t-B 10.0.0.2", "t-C 10.0.0.3", "t-D 10.0.0.4",
		"1 A:eth0#16(to-B) B:eth0#17(to-A)",
		"2 A:eth1#18() B:eth1#19()",
		"3 A:eth2#20(to-C) C:eth0#21(to-A)",
		"4 B:eth2#22(to-D) D:eth0#23(to-B)")
	wantLayout(t, plan(t, "links: [E A, B A 2, D B 9, A D]", first),
		"t-E 10.0.0.5", "t-A 10.0.0.1", "t-B 10.0.0.2", "t-D 10.0.0.4",
		"5 E:eth0#24(to-A) A:eth0#25(to-E)",
		"2 B:eth1#19(to-A) A:eth1#18(to-B)",
		"4 D:eth0#23(to-B) B:eth2#22(to-D)",
		"6 A:eth2#26(to-D) D:eth1#27(to-A)")
	wantLayout(t, plan(t, "links: [A B 7, A B 1]", first),
		"t-A 10.0.0.1", "t-B 10.0.0.2",
		"2 A:eth1#18(to-B) B:eth1#19(to-A)",
		"1 A:eth0#16() B:eth0#17()")
}

func TestAddressesFillTheRange(t *testing.T) {
	full := plan(t, line(65024), nil)
	for i, want := range map[int]string{253: "10.0.0.254", 254: "10.0.1.1", 65023: "10.0.255.254"} {
		if got := full.Nodes[i].Address.String(); got != want {
			t.Errorf("node %d has %s, want %s", i, got, want)
		}
	}
	_, err := parse(t, "links: [n1 new]").Plan(full)
	wantError(t, err, "the running and the new nodes together overfill 10.0.0.0/16; take the lab down first")
}

func TestPlanChecksTopologiesBuiltInGo(t *testing.T) {
	build := func() *topo.Topology {
		return &topo.Topology{Name: "t", Links: []topo.Link{{Ends: [2]string{"A", "B"}}}}
	}
	p, err := build().Plan(nil)
	if err != nil {
		t.Fatal(err)
	}
	if want := (topo.Routing{Protocol: topo.Babel, Interval: time.Second}); p.Routing != want || len(p.Nodes) != 2 {
		t.Errorf("got %+v, want two nodes and %+v", p, want)
	}
	for want, damage := range map[string]func(*topo.Topology){
		"lab name is empty; give one":                               func(b *topo.Topology) { b.Name = "" },
		"cost-unit -1s is out of range; use 0, or 1us to 60s":       func(b *topo.Topology) { b.CostUnit = -time.Second },
		"interval 1ms is out of range; use 10ms to 60s":             func(b *topo.Topology) { b.Routing.Interval = time.Millisecond },
		`link A B: node "B" is not in nodes; add it there`:          func(b *topo.Topology) { b.Nodes = []topo.Node{{Name: "A"}} },
		"link A B: cost -1 is out of range; use 0.01 to 1000000000": func(b *topo.Topology) { b.Links[0].Cost = -100 },
		"link A B: loss NaN% is out of range; use 0% to 100%":       func(b *topo.Topology) { b.Links[0].Loss = topo.Loss(math.NaN()) },
	} {
		topology := build()
		damage(topology)
		_, err := topology.Plan(nil)
		wantError(t, err, want)
	}
	p.Nodes = nil
	_, err = build().Plan(p)
	wantError(t, err, "the previous plan is damaged: link 1 ends at no node; take the lab down first")
}

func TestMetricUnit(t *testing.T) {
	for links, want := range map[string]string{
		"":                                "0.01",
		"A B 655.34":                      "0.01",
		"A B 655.35":                      "0.03",
		"A B 400, C D 400":                "0.01",
		"A B 400, B C 400, A C 1":         "0.1",
		"A B 7000, B C 1":                 "1",
		"A B 1000.25, B C 0.5":            "0.05",
		"A B 100000, B C 1000":            "1.6",
		"A B 1000000000, B C 1000000000":  "31250",
		"A B 30000, B C 35533, C D 1":     "1",
		"A B 600, B C 600, A C 0.01, C D": "0.01",
	} {
		text := "cost-unit: 0\nnodes: [A, B, C, D]\nlinks: [" + links + "]"
		if got := plan(t, text, nil).MetricUnit.String(); got != want {
			t.Errorf("%s: got %s, want %s", links, got, want)
		}
	}
}

const overMetric = "Babel's metric holds at most 655.34 (65534 steps of 0.01, the largest step that divides every cost); " +
	"round the costs to a coarser step, or lower the largest"

func TestCostsBeyondTheMetric(t *testing.T) {
	for text, want := range map[string]string{
		"links: [A B 0.01, B C 700]":          "t.yaml:1:23: the link costs 700, but ",
		"links: [A B 0.01, B C 300, A D 400]": "t.yaml:1:32: the best path from D to C costs 700.01, but ",
	} {
		_, err := parse(t, text).Plan(nil)
		wantError(t, err, want+overMetric)
	}

	changed := parse(t, "links: [A B 0.01, B C 1]")
	if err := changed.SetLink(1, changes{"cost": "700"}); err != nil {
		t.Fatal(err)
	}
	_, err := changed.Plan(nil)
	wantError(t, err, "link B C: the link costs 700, but "+overMetric)
}

func TestWarnings(t *testing.T) {
	for text, want := range map[string]string{
		"links: [A B 600, B C 600, A C 0.01]":                  "after a failure, a detour may cost up to 1200 and count as unreachable, since " + overMetric,
		"links: [localhost B]":                                 `programs take the name of node "localhost" for another address; rename the node, or call it t-localhost in them`,
		"links: [10.0.0.2 B]":                                  `programs take the name of node "10.0.0.2" for another address; rename the node, or call it t-10.0.0.2 in them`,
		"links: [t-B B]":                                       `the host name t-B means node "t-B", and not node B; rename that node if you need both`,
		"links: [{ends: [A, A.eth0], subnet: 192.168.0.0/30}]": `the host name A.eth0 means node "A.eth0", and not an interface of A; rename that node if you need both`,
		"links: [r1 R1]":                                       `nodes "r1" and "R1" differ only in case, which host name look-ups ignore; rename one, or use their addresses`,
		line(256):                                              "",
		line(400) + "- n400 n1":                                "",
		line(257):                                              "the best path from n257 to n1 has 256 hops, but an IP packet survives only 255; add a shortcut if they must reach each other",
	} {
		if got := strings.Join(plan(t, text, nil).Warnings, "\n"); got != want {
			t.Errorf("\n got %s\nwant %s", got, want)
		}
	}
}

func grid(width, height int) *topo.Topology {
	t := &topo.Topology{Name: "grid"}
	join := func(a, b int) {
		t.Links = append(t.Links, topo.Link{Ends: [2]string{fmt.Sprint("n", a), fmt.Sprint("n", b)}})
	}
	for n := range width * height {
		if n%width > 0 {
			join(n-1, n)
		}
		if n >= width {
			join(n-width, n)
		}
	}
	return t
}

func BenchmarkPlan(b *testing.B) {
	topology := grid(40, 25)
	var p *topo.Plan
	for b.Loop() {
		var err error
		p, err = topology.Plan(p)
		if err != nil {
			b.Fatal(err)
		}
	}
}
