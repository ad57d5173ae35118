package lab

import (
	"strings"
	"testing"

	"emu/emu/internal/network"
	"emu/topo"
)

func TestPartitionsAtSwitches(t *testing.T) {
	const oneLAN = "{nodes: {A: {}, B: {}, C: {}, D: {}, s: {kind: switch}}, links: [A s, B s, C s, D s]}"
	const threeSwitches = "{nodes: {A: {}, B: {}, C: {}, D: {}, s: {kind: switch}, t: {kind: switch}, u: {kind: switch}}, links: [A s, B s, s t, t u, C u, D u]}"
	for _, c := range []struct{ topology, groups, want string }{
		{oneLAN, "A B,C,D", "A s"},
		{oneLAN, "A B", "B s"},
		{oneLAN, "A B C,D", "A s, B s"},
		{oneLAN, "A,B C,D,s", "A s, B s"},
		{oneLAN, "A,B C,D", "two groups have several members on switch s, which can serve only one; add s to the group that keeps it"},
		{threeSwitches, "A,B C,D", "t u"},
		{threeSwitches, "A,B C,D,t", "s t"},
	} {
		topology, err := topo.Parse("lan.yaml", []byte(c.topology))
		if err != nil {
			t.Fatal(err)
		}
		plan, err := topology.Plan(nil)
		if err != nil {
			t.Fatal(err)
		}
		var groups [][]string
		for group := range strings.FieldsSeq(c.groups) {
			groups = append(groups, strings.Split(group, ","))
		}
		if got := describeDivision(network.New(plan), groups); got != c.want {
			t.Errorf("partition %s of %s gives %q, want %q", c.groups, c.topology, got, c.want)
		}
	}
}

// describeDivision lists the links that are cut and the routers that still join the groups, or else the error.
func describeDivision(n *network.Network, groups [][]string) string {
	d, err := divide(n, groups)
	if err != nil {
		return err.Error()
	}
	var names []string
	for _, link := range d.between() {
		names = append(names, n.LinkName(link))
	}
	return strings.Join(append(names, d.through()...), ", ")
}
