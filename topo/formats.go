package topo

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"emu/topo/internal/course"
	"emu/topo/internal/graphfile"
	"emu/topo/internal/source"
)

// Format names a way of writing a topology, for a file whose content does not
// tell. The zero value lets the content tell.
type Format string

// ownFormat is the YAML that docs/topology.md describes.
const ownFormat Format = "yaml"

// Formats lists the names that [ParseFormat] takes.
func Formats() []string {
	return slices.Concat([]string{string(ownFormat)}, graphfile.Names(), course.Names())
}

// ParseFormat returns the format with that name, in any case.
func ParseFormat(name string) (Format, error) {
	names := Formats()
	if lower := strings.ToLower(name); slices.Contains(names, lower) {
		return Format(lower), nil
	}
	return "", fmt.Errorf("emu reads no format %q; use one of %s", name, strings.Join(names, ", "))
}

// readFile returns the first network of a file. A reader reports only the errors that
// Topology.check could not place in the file, so the result has yet to be checked.
func readFile(file *source.File, format Format) (*Topology, error) {
	if format == "" {
		return readByContent(file)
	}
	if f, ok := graphfile.Named(string(format)); ok {
		return readGraph(file, f)
	}
	if f, ok := course.Named(string(format)); ok {
		return readCourse(file, f)
	}
	return readYAML(file)
}

// readByContent tries the formats that nothing marks, such as a bare list of
// links, only on a file that is otherwise refused. So they change the meaning of
// no file in a course's format or our own.
func readByContent(file *source.File) (t *Topology, err error) {
	graphFormat, marked := graphfile.Detect(file)
	if marked {
		t, err = readGraph(file, graphFormat)
	} else if courseFormat, ok := course.Detect(file); ok {
		t, err = readCourse(file, courseFormat)
	} else {
		t, err = readYAML(file)
	}
	if err == nil {
		return t, nil
	}
	if unread := graphfile.Unread(file); unread != nil {
		return nil, unread
	}
	if guessed, ok := graphfile.Guess(file); ok && !marked {
		return readGraph(file, guessed)
	}
	return nil, err
}

func readGraph(file *source.File, format graphfile.Format) (*Topology, error) {
	graph, err := format.Read(file)
	if err != nil {
		return nil, err
	}
	return fromGraph(graph)
}

func readCourse(file *source.File, format course.Format) (*Topology, error) {
	network, err := format.Read(file)
	if err != nil {
		return nil, err
	}
	if len(network.Links) == 0 && len(network.Warnings) == 0 {
		network.Warnings = []string{noLinks(file.Name)}
	}
	return fromCourse(file.Name, network), nil
}

func noLinks(filename string) string {
	return filename + " yields no links, so no node can reach another; check that it is the file with the links"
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
	t := fromCourse(absolute+folderExtension, network)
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

// folderExtension is added to a folder's name for labName to take off, so that a
// name such as "my.lab" stays whole.
const folderExtension = ".folder"

// labName derives a name that source.CheckName admits from a file's name.
func labName(filename string) string {
	base := withoutAccents(filepath.Base(filename))
	words := strings.FieldsFunc(strings.TrimSuffix(base, filepath.Ext(base)), source.UnsafeInName)
	name := strings.TrimLeft(strings.Join(words, "-"), "-.")
	if name == "" {
		return "lab"
	}
	return name[:min(len(name), source.MaxNameLength)]
}
