package topo_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"emu/topo"
)

// converted returns a topology as YAML, having checked that this gives the same plan.
func converted(t *testing.T, original *topo.Topology) (text string, plan *topo.Plan) {
	t.Helper()
	var out bytes.Buffer
	plan, err := original.Plan(nil)
	if err == nil {
		err = original.WriteYAML(&out)
	}
	if err != nil {
		t.Fatal(err)
	}
	again, err := topo.Parse("converted", out.Bytes())
	if err != nil {
		t.Fatalf("%v in:\n%s", err, &out)
	}
	second, err := again.Plan(nil)
	if diff := cmp.Diff(plan, second, addresses, cmpopts.IgnoreFields(topo.Plan{}, "Warnings")); err != nil || diff != "" {
		t.Errorf("converting changed the plan: %v\n%s", err, diff)
	}
	return out.String(), plan
}

// TestImport compares each file in testdata/import, as YAML and then its
// warnings, with the file of that name that ends in .want.
func TestImport(t *testing.T) {
	for _, path := range matches(t, "testdata/import/*.want") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			imported, err := topo.Load(strings.TrimSuffix(path, ".want"))
			if err != nil {
				t.Fatal(err)
			}
			text, plan := converted(t, imported)
			want, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			if diff := cmp.Diff(string(want), text+"warning: "+strings.Join(plan.Warnings, "\n")+"\n"); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestImportErrors(t *testing.T) {
	for text, want := range map[string]string{
		"graph [\n node [ id 1 lat 4,5 lon 3 ]\n]": `f:2:2: coordinate "4,5" has a comma`,
		"graph [ ]":                                          "the graph has no nodes",
		"graph {\n a -- b [cost=\"1,5\"]\n}":                 `f:2:15: cost "1,5" has a comma`,
		"nodes: {H: {kind: host}, A: {}}":                    "f:1:9: node H: a host needs a link",
		"nodes: {H: {kind: host}, A: {}}\nlinks: [H A, H A]": "f:2:14: host H has a link already",
	} {
		if _, err := topo.Parse("f", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q gave %v, want %s", text, err, want)
		}
	}
}

// TestConvert covers the examples, and any public files in $EMU_TEST_DATA.
func TestConvert(t *testing.T) {
	paths := append(examples(t), "../examples/classroom/six", "../examples/bird/topology.yaml")
	if data := os.Getenv("EMU_TEST_DATA"); data != "" {
		for _, folder := range []string{"zoo", "gml", "dot", "netjson", "containerlab", "adjacency"} {
			paths = append(paths, matches(t, filepath.Join(data, folder, "*"))...)
		}
	} else {
		t.Log("EMU_TEST_DATA is not set, so only the examples are converted")
	}
	for _, path := range paths {
		loaded, err := topo.Load(path)
		if err != nil {
			t.Fatal(err)
		}
		converted(t, loaded)
	}
}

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

func TestScenarioErrors(t *testing.T) {
	dir := t.TempDir()
	write := func(name, text string) string {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(dir, name)
	}
	write("t.yaml", "links: [A B, B C]")
	for step, want := range map[string]string{
		"link: A C down":                       "3:9: the topology has no link between A and C",
		"link: A B set --delay 5":              `delay "5" needs a unit`,
		"link: A B":                            "is not of the form",
		"node: Z stop":                         `"Z" is not a node`,
		"expct: {}":                            `3:3: unknown key "expct"; did you mean "expect"?`,
		"expect: {path: [A, Z]}":               `3:22: "Z" is not a node`,
		"expect: {within: 1s}":                 "expected one of converged",
		"expect: {rtt: A C}":                   "rtt needs a min",
		"expect: {path: [A, B], via: B}":       "via does not go with path",
		"expect: {path: [A, B], rtt: A B}":     "path does not go with rtt",
		"expect: {reachable: A B, ipv6: true}": `needs "ipv6: true"`,
		"exec: {node: A}":                      "a node and a command",
		"stream: {from: A, to: C}":             "one fault",
		"{sleep: 1s, link: A B down}":          "start each step with a dash",
	} {
		_, err := topo.LoadScenario(write("s.yaml", "topology: t.yaml\nsteps:\n- "+step))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %s", step, err, want)
		}
	}
}
