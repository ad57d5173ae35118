package graphfile

import "emu/topo/internal/source"

// Format is one tool's way of writing a graph.
type Format struct {
	match func(*source.File) bool
	// fill adds what the graph's file describes to the graph.
	fill func(*Graph) error
}

// formats are tried in order.
var formats = []Format{
	{match: isGraphML, fill: readGraphML},
	{match: isGML, fill: readGML},
	{match: isDOT, fill: readDOT},
	{match: isJSON, fill: readJSON},
	{match: isContainerlab, fill: readContainerlab},
}

// Detect tells a file's format by its content.
func Detect(file *source.File) (Format, bool) {
	for _, f := range formats {
		if f.match(file) {
			return f, true
		}
	}
	return Format{}, false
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
