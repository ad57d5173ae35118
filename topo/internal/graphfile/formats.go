package graphfile

import (
	"slices"
	"strings"

	"emu/topo/internal/source"
)

// Format is one tool's way of writing a graph.
type Format struct {
	name string
	// match recognises a file that can be in no other format. resembles is a weaker
	// test, for a file that every other reader has refused. Either may be nil.
	match, resembles func(*source.File) bool
	// fill adds what the graph's file describes to the graph.
	fill func(*Graph) error
}

// formats are tried in order.
var formats = []Format{
	{name: "sndlib", match: isSNDlib, fill: readSNDlib},
	{name: "graphml", match: isXML, fill: readGraphML},
	{name: "gml", match: isGML, fill: readGML},
	{name: "dot", match: isDOT, fill: readDOT},
	{name: "json", match: isJSON, resembles: resemblesJSON, fill: readJSON},
	{name: "containerlab", match: isContainerlab, fill: readContainerlab},
	{name: "netlab", resembles: resemblesNetlab, fill: readNetlab},
	{name: "edges", match: isEdgeList, resembles: resemblesEdgeList, fill: readEdgeList},
	{name: "csv", fill: readEdgeList},
	{name: "tsv", fill: readEdgeList},
}

// Names lists the formats.
func Names() []string {
	var names []string
	for _, f := range formats {
		names = append(names, f.name)
	}
	return names
}

// Named returns the format with that name.
func Named(name string) (Format, bool) {
	return find(func(f Format) bool { return f.name == name })
}

// Detect tells a file's format by its content.
func Detect(file *source.File) (Format, bool) {
	return find(func(f Format) bool { return f.match != nil && f.match(file) })
}

// Guess tells the format of a file that [Detect] does not know and that the
// other readers have refused.
func Guess(file *source.File) (Format, bool) {
	return find(func(f Format) bool { return f.resembles != nil && f.resembles(file) })
}

func find(wanted func(Format) bool) (Format, bool) {
	i := slices.IndexFunc(formats, wanted)
	if i < 0 {
		return Format{}, false
	}
	return formats[i], true
}

// opening returns as many whole lines as are enough to tell a file's format.
func opening(file *source.File) string {
	const size = 64 << 10
	if len(file.Text) <= size {
		return file.Text
	}
	if end := strings.LastIndexByte(file.Text[:size], '\n'); end > size/2 {
		return file.Text[:end+1]
	}
	return file.Text[:size]
}

// MayBegin reports whether a file's first line may begin DOT or GML, though
// only later lines can tell.
func MayBegin(line []source.Word) bool {
	return len(line) > 0 && (line[0].Text == "graph" || line[0].Text == "digraph")
}

// Read returns the graph that file describes.
func (f Format) Read(file *source.File) (*Graph, error) {
	g := &Graph{File: file}
	if err := f.fill(g); err != nil {
		return nil, err
	}
	return g, nil
}
