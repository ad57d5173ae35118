package graphfile

import (
	"fmt"
	"slices"
	"strings"

	"emu/topo/internal/source"
)

// note is one kind of thing that was guessed, rounded or ignored.
type note struct {
	text, example string
	count         int
}

// Note records that something was guessed, rounded or ignored. Notes with the
// same text are counted, and keep the first example, which may be empty.
func (g *Graph) Note(text, example string) {
	i := slices.IndexFunc(g.notes, func(n note) bool { return n.text == text })
	if i >= 0 {
		g.notes[i].count++
		return
	}
	g.notes = append(g.notes, note{text: text, example: example, count: 1})
}

// Warnings returns one warning that lists all notes, or none if there are no notes.
func (g *Graph) Warnings() []string {
	if len(g.notes) == 0 {
		return nil
	}
	var text strings.Builder
	text.WriteString(g.File.Name + " was imported with these changes:")
	for _, n := range g.notes {
		text.WriteString("\n  " + n.String())
	}
	return []string{text.String()}
}

func (n note) String() string {
	switch {
	case n.example == "":
		return n.text
	case n.count == 1:
		return fmt.Sprintf("%s: %q", n.text, source.Brief(n.example))
	}
	return fmt.Sprintf("%s: %q and %d more", n.text, source.Brief(n.example), n.count-1)
}
