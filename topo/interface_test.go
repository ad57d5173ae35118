package topo_test

import (
	"fmt"
	"strings"
	"testing"

	"emu/topo"
)

func TestChosenInterfaces(t *testing.T) {
	const pair = "links: [A B, {ends: [A, C], interfaces: [%s, auto]}, {ends: [A, C], interfaces: [%s, auto]}]"
	first := plan(t, fmt.Sprintf(pair, "eth0", "eth5"), nil)
	swapped := plan(t, fmt.Sprintf(pair, "eth5", "eth0"), first)
	taken := plan(t, fmt.Sprintf(pair, "eth1", "eth5"), first)
	for p, want := range map[*topo.Plan]string{
		first:   "A:eth1 B:eth0, A:eth0 C:eth0, A:eth5 C:eth1 1 2 3",
		swapped: "A:eth1 B:eth0, A:eth5 C:eth1, A:eth0 C:eth0 1 3 2",
		taken:   "A:eth0 B:eth0, A:eth1 C:eth0, A:eth5 C:eth1 4 5 3",
	} {
		if got := fmt.Sprint(describeEnds(p), " ", p.Links[0].ID, p.Links[1].ID, p.Links[2].ID); got != want {
			t.Errorf(" got %s\nwant %s", got, want)
		}
	}
	for name, want := range map[string]string{"eth5": "A has an interface eth5 already", "lo": "is not an interface's name", "eth01": "is not an interface's name"} {
		if err := planError("t.yaml", fmt.Sprintf(pair, "eth5", name)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
