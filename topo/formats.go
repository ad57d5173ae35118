package topo

import (
	"fmt"
	"path/filepath"
	"strings"

	"emu/topo/internal/course"
	"emu/topo/internal/graphfile"
	"emu/topo/internal/source"
)

// readFile returns the first network of a file in any format. It is checked only
// as far as Topology.check cannot place the error. Our own YAML is what no
// other format matches.
func readFile(file *source.File) (*Topology, error) {
	if format, ok := graphfile.Detect(file); ok {
		graph, err := format.Read(file)
		if err != nil {
			return nil, err
		}
		return fromGraph(graph)
	}
	if format, ok := course.Detect(file); ok {
		network, err := format.Read(file)
		if err != nil {
			return nil, err
		}
		return fromCourse(file.Name, network), nil
	}
	return readYAML(file)
}

// readFolder reads and checks a folder with a file for each router.
func readFolder(path string) (*Topology, error) {
	network, err := course.ReadFolder(path)
	if err != nil {
		return nil, err
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, fmt.Errorf("naming the lab: %w", err)
	}
	// A lab's name loses an extension, and a folder's name must stay whole.
	t := fromCourse(absolute+".folder", network)
	_, err = t.check()
	return t, err
}

// fromCourse makes a topology of the network in a course's file.
func fromCourse(filename string, network *course.Network) *Topology {
	t := newTopology(filename)
	t.warnings = network.Warnings
	t.Nodes = make([]Node, len(network.Nodes))
	for i, n := range network.Nodes {
		t.Nodes[i] = Node{Name: n.Name, Endpoint: n.Endpoint}
	}
	t.Links = make([]Link, len(network.Links))
	for i, l := range network.Links {
		link := Link{
			Ends:     l.Ends,
			Settings: Settings{Cost: l.Cost, Loss: l.Loss, Rate: l.Rate, Queue: l.Queue},
			origin:   &linkOrigin{link: l.At},
		}
		if _, given := l.SettingAt["delay"]; given {
			link.Delay = new(l.Delay)
		}
		for key, at := range l.SettingAt {
			link.origin.add(key, at)
		}
		t.Links[i] = link
	}
	return t
}

// newTopology returns an empty topology with the defaults, named after its file.
func newTopology(filename string) *Topology {
	return &Topology{Name: labName(filename), CostUnit: defaultCostUnit, Routing: Routing{}.withDefaults()}
}

// labName derives a name that source.CheckName admits from a file's name.
func labName(filename string) string {
	base := filepath.Base(filename)
	words := strings.FieldsFunc(strings.TrimSuffix(base, filepath.Ext(base)), source.UnsafeInName)
	name := strings.TrimLeft(strings.Join(words, "-"), "-.")
	if name == "" {
		return "lab"
	}
	return name[:min(len(name), source.MaxNameLength)]
}
