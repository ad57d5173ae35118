package topo

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// foreign is a graph as another tool wrote it. Each importer fills one in, and
// the same rules then make a topology of it.
type foreign struct {
	source *source
	// name, if set, names the lab.
	name  string
	nodes []foreignNode
	links []foreignLink
	// named is set if ids are names that people chose, and labels only captions.
	named bool
	notes []note
}

type foreignNode struct {
	id string
	attributes
	offset int
}

type foreignLink struct {
	ends [2]string
	// directed links in opposite directions are the halves of one link.
	directed bool
	attributes
	offset int
}

// note is one kind of thing that was guessed, rounded or ignored.
type note struct {
	text, example string
	count         int
}

func (f *foreign) note(text, example string) {
	if i := slices.IndexFunc(f.notes, func(n note) bool { return n.text == text }); i >= 0 {
		f.notes[i].count++
	} else {
		f.notes = append(f.notes, note{text, example, 1})
	}
}

func (f *foreign) warning() string {
	var text strings.Builder
	text.WriteString(f.source.name + " was imported with these changes:")
	for _, n := range f.notes {
		text.WriteString("\n  " + n.text)
		switch example := strconv.Quote(word{text: n.example}.brief()); {
		case n.example == "":
		case n.count == 1:
			fmt.Fprintf(&text, ": %s", example)
		default:
			fmt.Fprintf(&text, ": %s and %d more", example, n.count-1)
		}
	}
	return text.String()
}

// addNode and addLink refuse a file as soon as it is over a limit.
func (f *foreign) addNode(n foreignNode) error {
	if f.nodes = append(f.nodes, n); len(f.nodes) > maxNodes {
		return f.source.at(n.offset).wrap(errTooManyNodes)
	}
	if n.id == "" {
		return f.source.at(n.offset).errorf("the node has no id; give it one")
	}
	return nil
}

func (f *foreign) addLink(l foreignLink) error {
	if f.links = append(f.links, l); len(f.links) > maxLinks {
		return f.source.at(l.offset).wrap(errTooManyLinks)
	}
	if l.ends[0] == "" || l.ends[1] == "" {
		return f.source.at(l.offset).errorf("the link needs a source and a target; give it both")
	}
	return nil
}

// importer adapts a function that fills in a foreign graph to a format's read.
func importer(fill func(*foreign) error) func(*source) (*Topology, error) {
	return func(src *source) (*Topology, error) {
		f := &foreign{source: src}
		if err := fill(f); err != nil {
			return nil, err
		}
		return f.topology()
	}
}

func (f *foreign) topology() (*Topology, error) {
	t := newTopology(cmp.Or(f.name, f.source.name))
	index, names := map[string]int{}, namer{}
	add := func(n foreignNode) error {
		node := f.convertNode(n, names)
		index[n.id], t.Nodes = len(t.Nodes), append(t.Nodes, node)
		var err error
		t.Nodes[index[n.id]].Location, err = f.locate(n)
		return err
	}
	for _, n := range f.nodes {
		if _, repeated := index[n.id]; repeated {
			f.note("took the first of nodes with one id", n.id)
		} else if err := add(n); err != nil {
			return nil, err
		}
	}
	var drafts []draftLink
	unpaired := map[[2]int][]int{}
	for _, l := range f.links {
		for _, id := range l.ends {
			if _, declared := index[id]; !declared {
				f.note("added nodes that only links name", id)
				_ = add(foreignNode{id: id}) // only coordinates can be wrong
			}
		}
		a, b := index[l.ends[0]], index[l.ends[1]]
		if a == b {
			f.note("ignored links from a node to itself", t.Nodes[a].Name)
			continue
		}
		d, err := f.convertLink(l, t.Nodes, [2]int{a, b})
		if err != nil {
			return nil, f.source.at(l.offset).wrap(err)
		}
		if back := [2]int{b, a}; l.directed && len(unpaired[back]) > 0 {
			other := &drafts[unpaired[back][0]]
			other.cost, unpaired[back] = max(other.cost, d.cost), unpaired[back][1:]
			f.note("joined opposite links into one, at the higher cost", d.name())
			continue
		} else if l.directed {
			unpaired[d.nodes] = append(unpaired[d.nodes], len(drafts))
		}
		drafts = append(drafts, d)
	}
	if len(t.Nodes) == 0 {
		return nil, f.source.at(0).errorf("the graph has no nodes; check that this is the right file")
	}
	t.Links = f.fitCosts(drafts, len(t.Nodes))
	if len(f.notes) > 0 {
		t.warnings = []string{f.warning()}
	}
	return t, nil
}

func (f *foreign) convertNode(n foreignNode, names namer) Node {
	label := cleanLabel(n.first("label", "name", "hostname"))
	if label == "None" {
		label = ""
	}
	wanted := cmp.Or(safeName(label), safeName(n.id), "node")
	if id := safeName(n.id); f.named && id != "" && (!word{text: id}.isDigits() || label == "") {
		wanted = id
	} else if (word{text: wanted}).isDigits() {
		wanted = "n" + wanted // ping would read a number as an address
	}
	node := Node{Name: names.take(wanted), Label: cmp.Or(label, cleanLabel(n.id))}
	if node.Name != wanted {
		f.note("numbered repeated names", node.Name)
	}
	if node.Label == node.Name {
		node.Label = ""
	}
	return node
}

// number reads a finite number, and names a decimal comma as the cause of failure.
func number(key, text string) (float64, error) {
	value, err := strconv.ParseFloat(text, 64)
	if err == nil && !math.IsNaN(value) && !math.IsInf(value, 0) {
		return value, nil
	}
	text = word{text: text}.brief()
	if _, _, err = splitQuantity(text, "1.5"); err == nil {
		return 0, fmt.Errorf("%s %q is not a plain number; write it like 1.5", key, text)
	}
	return 0, fmt.Errorf("%s %q %w", key, text, err)
}

// locate returns nil for a node that is nowhere on Earth.
func (f *foreign) locate(n foreignNode) (*Location, error) {
	texts := [2]string{n.first("latitude", "lat"), n.first("longitude", "lon", "lng", "long")}
	if texts[0] == "" || texts[1] == "" {
		return nil, nil
	}
	var degrees [2]float64
	for i, text := range texts {
		var err error
		if degrees[i], err = number("coordinate", text); err != nil {
			return nil, f.source.at(n.offset).wrap(err)
		}
	}
	l := &Location{degrees[0], degrees[1]}
	if l.check() != nil {
		f.note("ignored coordinates that are not on Earth", n.id)
		return nil, nil
	}
	return l, nil
}
