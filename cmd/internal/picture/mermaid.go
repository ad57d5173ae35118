package picture

import (
	"fmt"
	"io"
	"strings"
	"unicode"
)

// mermaidText writes all punctuation as entities, since Mermaid reads both HTML and Markdown.
func mermaidText(text string) string {
	var escaped strings.Builder
	for _, r := range text {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == ' ' {
			escaped.WriteRune(r)
		} else {
			fmt.Fprintf(&escaped, "#%d;", r)
		}
	}
	return escaped.String()
}

func mermaidStyle(w io.Writer, target, fault string, onPath bool) {
	if fault != "" {
		fmt.Fprintf(w, "  %s stroke:%s,stroke-dasharray:6 5\n", target, faultColour)
	} else if onPath {
		fmt.Fprintf(w, "  %s stroke:%s,stroke-width:4px\n", target, pathColour)
	}
}

// Mermaid writes a flowchart.
func (s *Scene) Mermaid(w io.Writer) {
	fmt.Fprintln(w, "graph LR")
	for i, n := range s.Nodes {
		shape := `  n%d(["%s"])` + "\n"
		if n.Host {
			shape = `  n%d["%s"]` + "\n"
		} else if n.Switch {
			shape = `  n%d{{"%s"}}` + "\n"
		}
		fmt.Fprintf(w, shape, i, withFault(mermaidText(n.Label), n.Fault))
		mermaidStyle(w, fmt.Sprint("style n", i), n.Fault, n.OnPath)
	}
	for i, l := range s.Links {
		line := "---"
		if text := l.text(); text != "" {
			line += `|"` + text + `"|`
		}
		fmt.Fprintf(w, "  n%d %s n%d\n", l.Ends[0], line, l.Ends[1])
		mermaidStyle(w, fmt.Sprint("linkStyle ", i), l.Fault, l.OnPath)
	}
}
