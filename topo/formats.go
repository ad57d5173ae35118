package topo

import (
	"iter"
	"strings"
)

// format is one way of writing a topology in a single file.
type format struct {
	// match recognises the format. That of a format with stages may rely only
	// on the opening, since the rest may not have been typed yet.
	match func(*source) bool
	// read returns the topology, checked only as far as Topology.check cannot
	// place the error.
	read func(*source) (*Topology, error)
	// stages, which a format of changing networks has in place of read, yields
	// the network after each change. An error is the last thing it yields.
	stages func(*lineReader) iter.Seq2[snapshot, error]
}

// snapshot builds the network as it stands, and is valid until the next one is
// yielded. Checking a long file of changes thus copies no links.
type snapshot func() *Topology

// formats are tried in order. Our own YAML is what none of them matches.
var formats = []format{
	{match: isGraphML, read: importer(readGraphML)},
	{match: isGML, read: importer(readGML)},
	{match: isDOT, read: importer(readDOT)},
	{match: isJSON, read: importer(readJSON)},
	{match: isContainerlab, read: importer(readContainerlab)},
	{match: isNumbered, stages: readNumbered},
	{match: isSections, stages: readSections},
	{match: isAdjacency, read: readAdjacency},
}

func detect(src *source) format {
	for _, f := range formats {
		if f.match(src) {
			return f
		}
	}
	return format{read: readYAML}
}

// topology reads the whole of src and returns its first network.
func (f format) topology(src *source) (*Topology, error) {
	if f.stages == nil {
		return f.read(src)
	}
	var first *Topology
	for network, err := range f.stages(src.lines()) {
		switch {
		case err != nil:
			return nil, err
		case first == nil:
			first = network()
		case len(first.Links) == 0 && len(first.warnings) == 0:
			first.warnings = []string{"the first set of links is empty, and a lab takes only that; " +
				"leave a single blank line after the routers' names"}
		}
	}
	return first, nil
}

// opening returns the first line that has words, and the line after it.
func opening(lines *lineReader) (first, second []word) {
	first, _ = lines.nextFilled()
	second, _ = lines.next()
	return first, second
}

// plainOpening returns the words that src starts with, unless they have the
// punctuation of YAML or another structured format.
func plainOpening(src *source) []word {
	first, second := opening(src.lines())
	for _, w := range first {
		if strings.ContainsAny(w.text, ":{[<") || strings.ContainsAny(w.text[:1], "-%`\"'&!?/") {
			return nil
		}
	}
	if len(second) > 0 && (second[0].text == "-" || strings.HasSuffix(second[0].text, ":")) {
		return nil
	}
	return first
}

func newTopology(filename string) *Topology {
	return &Topology{Name: labName(filename), CostUnit: defaultCostUnit, Routing: Routing{}.withDefaults()}
}
