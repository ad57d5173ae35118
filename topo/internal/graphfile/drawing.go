package graphfile

import (
	"math"
	"slices"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

// costLabelPattern matches a number, but not an address such as 10.0.0.1.
var costLabelPattern = source.Pattern(`^(?:\d+[.,]?\d*|\.\d+)$`)

// takeLabelAsCost is for drawings, in which people write a cost beside its line.
// A value under any of costKeys wins.
func (g *Graph) takeLabelAsCost(link Attributes, costKeys ...string) {
	label := link.First("label")
	if !costLabelPattern().MatchString(label) || link.First(costKeys...) != "" {
		return
	}
	link["cost"] = label
	delete(link, "label")
	g.Note("took numeric labels as costs", "")
}

// dropDecorations removes the parts of a drawing that no link touches.
func (g *Graph) dropDecorations() {
	linked := map[string]bool{}
	for _, l := range g.Links {
		linked[l.Ends[0]] = true
		linked[l.Ends[1]] = true
	}
	g.Nodes = slices.DeleteFunc(g.Nodes, func(n Node) bool {
		dropped := n.decoration && !linked[n.ID]
		if dropped {
			g.Note("ignored groups and invisible nodes", n.ID)
		}
		return dropped
	})
}

// placeMeshNodes takes x and y as latitude and longitude, as mesh maps mean them. They
// are points of a drawing if the graph has D3's "vx" or "fx", or NetworkX's "multigraph".
func (g *Graph) placeMeshNodes(graph Attributes) {
	laidOut := slices.ContainsFunc(g.Nodes, func(n Node) bool { return n.First("vx", "fx") != "" })
	g.placeNodes("x", "y", laidOut || graph["multigraph"] != "")
}

// placeNodes takes two attributes as latitude and longitude, unless they are
// known to be points of a drawing or any of them is not on Earth.
func (g *Graph) placeNodes(latitude, longitude string, isDrawing bool) {
	within := func(text string, limit float64) bool {
		degrees, err := unit.ReadNumber("", text)
		return err == nil && math.Abs(degrees) <= limit
	}
	var placed []Node
	for _, n := range g.Nodes {
		if n.First("latitude", "lat") == "" && n.First(latitude) != "" {
			placed = append(placed, n)
			isDrawing = isDrawing || !within(n.First(latitude), 90) || !within(n.First(longitude), 180)
		}
	}
	for _, n := range placed {
		if isDrawing {
			g.Note("ignored x and y, which are points of a drawing", "")
			continue
		}
		n.Attributes["latitude"] = n.First(latitude)
		n.Attributes["longitude"] = n.First(longitude)
		g.Note("took "+latitude+" as latitude and "+longitude+" as longitude", "")
	}
}
