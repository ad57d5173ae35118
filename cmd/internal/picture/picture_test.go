package picture

import (
	"encoding/xml"
	"math"
	"reflect"
	"strings"
	"testing"

	"emu/topo"
)

func sceneOf(t *testing.T, topology *topo.Topology, err error) *Scene {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	plan, err := topology.Plan(nil)
	if err != nil {
		t.Fatal(err)
	}
	return New(plan)
}

func TestLayoutIsStableAndHasNoOverlaps(t *testing.T) {
	makers := []func() (*topo.Topology, error){func() (*topo.Topology, error) { return topo.Load("../../../topo/testdata/import/cities.graphml") }}
	for _, c := range [][2]string{{"line", "1"}, {"ring", "12"}, {"star", "60"}, {"grid", "8x5"}, {"random", "80"}, {"fat-tree", "4"}} {
		makers = append(makers, func() (*topo.Topology, error) { return topo.Generate(c[0], c[1], 1) })
	}
	for _, build := range makers {
		topology, err := build()
		s := sceneOf(t, topology, err)
		if !reflect.DeepEqual(s, sceneOf(t, topology, err)) {
			t.Errorf("%s is laid out differently each time", s.Name)
		}
		for i, a := range s.Nodes {
			if inside := a.X > a.Width/2 && a.X+a.Width/2 < s.Width && a.Y > 0 && a.Y < s.Height; !inside {
				t.Errorf("%s: %s is outside the picture", s.Name, a.Name)
			}
			for _, b := range s.Nodes[:i] {
				if math.Abs(a.X-b.X) < (a.Width+b.Width)/2 && math.Abs(a.Y-b.Y) < nodeHeight {
					t.Errorf("%s: %s overlaps %s", s.Name, a.Name, b.Name)
				}
			}
		}
	}
}

func TestCoordinatesAreUsed(t *testing.T) {
	topology, err := topo.Parse("map", []byte("nodes: {SE: {location: [0, 9]}, NW: {location: [9, 0]}, SW: {location: [0, 0]}}\nlinks: [SE NW, NW SW]"))
	if n := sceneOf(t, topology, err).Nodes; n[1].X >= n[0].X || n[1].Y >= n[0].Y || n[2].X != n[1].X || n[2].Y != n[0].Y {
		t.Errorf("the nodes are at %v", n)
	}
}

func TestLabelsStayText(t *testing.T) {
	const label = `<b>"a\" &lt; ]) *x*`
	topology, err := topo.Parse("f", []byte("nodes: {A: {label: '"+label+"'}, B: {}}\nlinks: [A B 2.5]"))
	s := sceneOf(t, topology, err)
	var svg, dot, mermaid strings.Builder
	s.SVG(&svg)
	s.DOT(&dot)
	s.Mermaid(&mermaid)

	var drawn struct {
		Captions []string `xml:"g>text"`
		Costs    []string `xml:"text"`
	}
	if err := xml.Unmarshal([]byte(svg.String()), &drawn); err != nil || drawn.Captions[0] != label || drawn.Costs[0] != "2.5" {
		t.Errorf("the SVG holds %q, %v", drawn, err)
	}
	if again, err := topo.Parse("f", []byte(dot.String())); err != nil || again.Nodes[0].Label != label || again.Links[0].Cost != 250 {
		t.Errorf("%v in:\n%s", err, &dot)
	}
	if want := `n0(["#60;b#62;#34;a#92;#34; #38;lt#59; #93;#41; #42;x#42;"])`; !strings.Contains(mermaid.String(), want) {
		t.Errorf("want %s in:\n%s", want, &mermaid)
	}
}
