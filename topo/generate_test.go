package topo_test

import (
	"strings"
	"testing"

	"emu/topo"
)

func TestGenerate(t *testing.T) {
	for _, c := range []struct {
		shape, size  string
		nodes, links int
	}{
		{"line", "1", 1, 0}, {"line", "5", 5, 4}, {"ring", "8", 8, 8}, {"star", "6", 6, 5}, {"grid", "4x3", 12, 17}, {"grid", "3", 9, 12},
		{"tree", "7", 7, 6}, {"mesh", "5", 5, 10}, {"fat-tree", "4", 20, 32}, {"random", "2", 2, 1}, {"random", "30", 30, 45},
	} {
		generated, err := topo.Generate(c.shape, c.size, 7)
		if err != nil {
			t.Fatal(err)
		}
		text, plan := converted(t, generated)
		if len(plan.Nodes) != c.nodes || len(plan.Links) != c.links {
			t.Errorf("%v has %d nodes and %d links", c, len(plan.Nodes), len(plan.Links))
		}
		for to := range plan.Nodes {
			if _, joined := plan.Paths(nil).Cost(0, to); !joined {
				t.Errorf("%v is not connected", c)
			}
		}
		again, _ := topo.Generate(c.shape, c.size, 7)
		if second, _ := converted(t, again); second != text {
			t.Errorf("%v differs from run to run", c)
		}
	}
	for bad, want := range map[[2]string]string{
		{"ring", "2"}: "at least 3 nodes", {"ring", "3x3"}: "not a whole number", {"line", "0"}: "not a whole number",
		{"grid", "9999x9999"}: "more than 65024 nodes", {"mesh", "9999"}: "limit of 100000 links",
		{"fat-tree", "3"}: "an even number of ports", {"blob", "3"}: "unknown shape",
	} {
		if _, err := topo.Generate(bad[0], bad[1], 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gave %v, want %s", bad, err, want)
		}
	}
}
