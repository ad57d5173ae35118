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
