package topo_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"emu/topo"
)

// planError returns the error of parsing or else of planning text.
func planError(name, text string) error {
	topology, err := topo.Parse(name, []byte(text))
	if err == nil {
		_, err = topology.Plan(nil)
	}
	return err
}

func TestPlanRIP(t *testing.T) {
	for _, c := range []struct{ routing, links, want string }{
		{"", "A B, B C", "poisoned-reverse 16 1 []"},
		{"", "A B 10, B C 6", "poisoned-reverse 17 1 []"},
		{"", "A B 10, B C 10, A C 30", "poisoned-reverse 41 1 []"},
		{"", "A B 20.5, B C 1.2", "poisoned-reverse 22 0.1 []"},
		{"horizon: Split Horizon, infinity: 2.5", "A B, B C", "split-horizon 2.5 0.5 []"},
		{"horizon: none, infinity: 9", "X Y 2, Y Z 1, X Z 7",
			"none 9 1 [after a failure, a detour may cost up to 9 and count as unreachable, since infinity is 9; 10 is safe]"},
	} {
		p := plan(t, fmt.Sprintf("routing: {protocol: rip, %s}\nlinks: [%s]", c.routing, c.links), nil)
		if got := fmt.Sprintf("%s %v %v %v", p.Routing.Horizon, p.Routing.Infinity, p.MetricUnit, p.Warnings); got != c.want {
			t.Errorf("%s: got %s, want %s", c.links, got, c.want)
		}
	}
}

var badPlans = []struct{ text, want string }{
	{"links: [A B 60001]", `1:13: cost 60001 at a cost-unit of 1ms is a delay of over 60s; lower cost-unit, or give the link a delay`},
	{"routing: {horizon: none}", `1:20: horizon is a setting of RIP, but the protocol is babel; add "protocol: rip", or remove it`},
	{"routing: {infinity: 16}", `1:21: infinity is a setting of RIP, but the protocol is babel; add "protocol: rip", or remove it`},
	{"routing: {horizon: split}", `1:20: horizon "split" is unknown; use none, split-horizon or poisoned-reverse`},
	{"routing: {infinity: 0}", `1:21: infinity "0" is out of range; use 0.01 to 1000000000`},
	{"routing: {infinity: 3, protocol: rip}\nlinks: [A B, B C 2]",
		`1:21: infinity 3 is too small: the best path from A to C costs 3; raise it to at least 4`},
	{"routing: {infinity: 2, protocol: rip}\nlinks: [B C 2, A B 2, C D 2, A D 9]",
		`1:21: infinity 2 is too small: the best path from A to D costs 6; raise it to at least 7, or to 14 to allow for any detour`},
	{"routing: {infinity: 1e8, protocol: rip}\nlinks: [A B 0.01]",
		`1:21: infinity is 100000000, but RIP's metric holds at most 21474836.47 (2147483647 steps of 0.01); lower it, or use whole costs`},
	{"routing: {protocol: rip}\ncost-unit: 0\nlinks: [A B 0.01, B C 1e8]",
		`3:23: the costs need an infinity of 100000001, but RIP's metric holds at most 21474836.47 (2147483647 steps of 0.01); lower the largest, or round them`},
	{"links: [{subnet: 10.1.0.0}]", `1:18: subnet "10.1.0.0" is not a prefix; write it like 192.168.1.0/24`},
	{"links: [{subnet: 'fd00::/64'}]", `1:18: subnet "fd00::/64" is not IPv4; write it like 192.168.1.0/24`},
	{"links: [{subnet: 10.1.0.1/32}]", `1:18: subnet "10.1.0.1/32" has no room for two ends; use /31 or shorter`},
	{"links: [{subnet: 10.1.0.1/24}]", `1:18: subnet "10.1.0.1/24" has host bits set; write 10.1.0.0/24`},
	{"links: [{subnet: 10.0.0.0/8}]", `1:18: subnet "10.0.0.0/8" overlaps 10.0.0.0/16, which holds the nodes' addresses; use another, such as 192.168.1.0/24`},
	{"links: [{subnet: 239.0.0.0/8}]", `1:18: subnet "239.0.0.0/8" overlaps 224.0.0.0/3, which is not unicast; use another, such as 192.168.1.0/24`},
	{"links:\n- {ends: [A, B], subnet: 10.1.2.0/30}\n- {ends: [B, C], subnet: 10.1.0.0/16}",
		`3:26: subnet 10.1.0.0/16 overlaps 10.1.2.0/30 of link A B; give each link its own`},
	{"nodes: {A: {daemon: gated}}", `1:21: daemon "gated" is unknown; use dvd, bird, frr or babeld, or write "daemon: none" and start your own with "run:"`},
	{"nodes: {A: {run: ''}}", `1:18: the command is empty; give one or remove it`},
	{"nodes: {A: {run: [echo a: b]}}", `1:19: a command must be text; put it in quotes if it has ": " or starts with a bracket`},
	{"nodes: [{A: {run: x}}]", `1:9: a list of nodes holds only names; for settings, drop the dashes and write "A: {daemon: none}"`},
}

func TestPlanErrors(t *testing.T) {
	for _, c := range badPlans {
		wantError(t, planError("t.yaml", c.text), "t.yaml:"+c.want)
	}
}

func TestSetRouting(t *testing.T) {
	const file = "routing: {protocol: rip, horizon: none, infinity: 99}\nlinks: [A B 5]"
	for _, c := range []struct {
		changes changes
		want    string
	}{
		{nil, "{rip 1s none 99 false  false} 5ms"},
		{changes{"protocol": "babel", "cost-unit": "0"}, "{babel 1s  0 false  false} 0s"},
		{changes{"interval": "30s", "horizon": "split-horizon", "infinity": "16"}, "{rip 30s split-horizon 16 false  false} 5ms"},
		{changes{"infinity": "5"}, "infinity 5 is too small: the best path from A to B costs 5; raise it to at least 6"},
		{changes{"protocol": "babel", "horizon": "none"}, "horizon is a setting of RIP, but the protocol is babel; add --protocol rip"},
		{changes{"cost-unit": "0", "interval": "1"}, `interval "1" needs a unit, such as 10ms`},
		{changes{"horzon": "none"}, `unknown key "horzon"; did you mean "horizon"?`},
	} {
		topology := parse(t, file)
		before := *topology
		if err := topology.SetRouting(c.changes); err != nil {
			wantError(t, err, c.want)
			if topology.Routing != before.Routing || topology.CostUnit != before.CostUnit {
				t.Errorf("%v failed, but changed the topology", c.changes)
			}
		} else if p, err := topology.Plan(nil); err != nil {
			wantError(t, err, c.want)
		} else if got := fmt.Sprint(p.Routing, p.Links[0].Shaping.Delay); got != c.want {
			t.Errorf("%v: got %s, want %s", c.changes, got, c.want)
		}
	}
}

func TestSubnetAddresses(t *testing.T) {
	p := plan(t, "links: [{ends: [B, A], subnet: 10.1.0.0/24}, {ends: [A, C], subnet: 10.2.0.0/31}, C D]", nil)
	var got []string
	for _, l := range p.Links {
		got = append(got, fmt.Sprint(l.Ends[0].Address, l.Ends[1].Address))
	}
	if diff := cmp.Diff([]string{"10.1.0.1 10.1.0.2", "10.2.0.0 10.2.0.1", "invalid IP invalid IP"}, got); diff != "" {
		t.Error(diff)
	}
}

func TestCommands(t *testing.T) {
	long := strings.Repeat("x", 1000)
	for text, want := range map[string][]string{
		"nodes: {A: {daemon: none, run: " + long + "}}":                 {long},
		"nodes: {A: {daemon: none, run: [true, 'a\tb']}}":               {"true", "a\tb"},
		"nodes:\n A:\n  daemon: none\n  run: |\n    all:\n    \tmake\n": {"all:\n\tmake\n"},
		"nodes:\n\tA:\n\t\tdaemon: none\n\t\trun:\n\t\t-\tcut -d'\t'\n": {"cut -d'\t'"},
	} {
		topology := parse(t, text)
		topology.Clone().Nodes[0].Run[0] = "changed"
		if diff := cmp.Diff(topo.Node{Name: "A", NoDaemon: true, Run: want}, topology.Nodes[0], addresses); diff != "" {
			t.Error(diff)
		}
	}
}

func TestDirOnlyWithCommands(t *testing.T) {
	inFolder(t, files{"run.yaml": "nodes: {A: {run: x}}", "plain.yaml": "nodes: [A]"})
	here, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for file, want := range map[string]string{"net/run.yaml": filepath.Join(here, "net"), "net/plain.yaml": ""} {
		if got, err := topo.Load(file); err != nil || got.Dir != want {
			t.Errorf("%s: got %+v, %v; want the folder %q", file, got, err, want)
		}
	}
}
