package topo

import (
	"bytes"
	"io"
	"iter"
	"slices"
)

// Stage is a whole network at one moment of a simulation. Its slices are the
// receiver's to keep or change.
type Stage struct {
	// Nodes is the same in every stage of a file.
	Nodes []string
	// Links may be parallel if the format allows that.
	Links []StageLink
	// Routing is as in [Topology]: it has a horizon and an infinity only if the
	// file gives them.
	Routing Routing
	// Warnings say what an importer guessed, rounded or ignored.
	Warnings []string
}

// StageLink joins two nodes of a stage.
type StageLink struct {
	Ends [2]string
	Cost Cost
}

// Stages yields the networks that a file goes through: one for each set of
// links of a sections file, one or two for a numbered file, and one for
// anything else that [Load] takes. The path "-" is standard input. An error is
// the last thing yielded.
//
// A stage is yielded as soon as its last line has been read, and is then
// forgotten. No limit of a protocol's metric or of delay applies to costs.
func Stages(path string) iter.Seq2[Stage, error] {
	return func(yield func(Stage, error) bool) {
		in, err := open(path)
		if err != nil {
			yield(Stage{}, err)
			return
		}
		defer in.close()
		for network, err := range in.networks() {
			if err != nil {
				yield(Stage{}, err)
				return
			}
			if !yield(network().stage(), nil) {
				return
			}
		}
	}
}

// networks reads no more than the opening before it chooses a format.
func (in *input) networks() iter.Seq2[snapshot, error] {
	only := func(t *Topology, err error) iter.Seq2[snapshot, error] {
		return func(yield func(snapshot, error) bool) { yield(func() *Topology { return t }, err) }
	}
	if in.mode.IsDir() {
		return only(readFolder(in.name))
	}
	var seen bytes.Buffer
	lines := newLineReader(in.name, io.TeeReader(io.LimitReader(in, maxFileSize), &seen), false)
	first, second := opening(lines)
	if lines.err != nil {
		return only(nil, lines.err)
	}
	all := io.MultiReader(&seen, in)
	if f := detect(sourceOf(first, second)); f.stages != nil && seen.Len() < maxFileSize && !opensGraph(first) {
		return f.stages(newLineReader(in.name, all, in.mode.IsRegular()))
	}
	return only(read(in.name, all))
}

// opensGraph reports whether a line may begin DOT or GML, which only later lines tell.
func opensGraph(line []word) bool {
	return len(line) > 0 && slices.Contains([]string{"graph", "digraph"}, line[0].text)
}

// sourceOf writes lines out again.
func sourceOf(lines ...[]word) *source {
	var text bytes.Buffer
	for _, words := range lines {
		for _, w := range words {
			text.WriteString(w.text + " ")
		}
		text.WriteByte('\n')
	}
	return &source{text: text.String()}
}

func (t *Topology) stage() Stage {
	s := Stage{Nodes: t.names(), Links: make([]StageLink, len(t.Links)), Routing: t.Routing, Warnings: slices.Clone(t.warnings)}
	for i, l := range t.Links {
		cost, _ := l.resolve(t.CostUnit)
		s.Links[i] = StageLink{Ends: l.Ends, Cost: cost}
	}
	return s
}
