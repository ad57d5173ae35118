package picture

import (
	"fmt"
	"io"
	"strings"
)

// dotText also escapes &, since Graphviz reads entities in plain strings.
var dotText = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;").Replace

func dotStyle(fault string, onPath bool) string {
	switch {
	case fault != "":
		return fmt.Sprintf(`, color=%q, style=dashed, xlabel=%q`, faultColour, fault)
	case onPath:
		return fmt.Sprintf(`, color=%q, penwidth=3`, pathColour)
	}
	return ""
}

// DOT writes a Graphviz graph. Its places are for `neato -n`.
func (s *Scene) DOT(w io.Writer) {
	fmt.Fprintf(w, "graph %q {\n", s.Name)
	for _, n := range s.Nodes {
		style := dotStyle(n.Fault, n.OnPath)
		if n.Host {
			style += ", shape=box"
		} else if n.Switch {
			style += ", shape=hexagon"
		}
		fmt.Fprintf(w, `  %q [label="%s", pos="%v,%v"%s]`+"\n", n.Name, dotText(n.Label), n.X, s.Height-n.Y, style)
	}
	for _, l := range s.Links {
		fmt.Fprintf(w, "  %q -- %q [%s]\n", s.Nodes[l.Ends[0]].Name, s.Nodes[l.Ends[1]].Name, l.dotAttributes())
	}
	fmt.Fprintln(w, "}")
}

// dotAttributes leaves the label a bare cost, which emu can read back.
func (l *Link) dotAttributes() string {
	label := l.Cost.String()
	if l.Trunk {
		label = ""
	}
	attributes := `label="` + label + `"` + dotStyle(l.Fault, l.OnPath)
	if l.Blocked && l.Fault == "" {
		attributes += `, style=dotted, xlabel="blocked"`
	}
	if l.Directions != "" {
		attributes += `, taillabel="⇄", tooltip="` + strings.ReplaceAll(dotText(l.Directions), "\n", `\n`) + `"`
	}
	return attributes
}
