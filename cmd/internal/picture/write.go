package picture

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"strings"
	"unicode"
)

// The writers leave errors to w, which should keep them as a bufio.Writer does.

const (
	pathColour  = "#0b6bcb"
	faultColour = "#c62828"
)

const svgStyle = `<style>
text { font: 14px ui-monospace, Menlo, Consolas, "DejaVu Sans Mono", monospace; text-anchor: middle; dominant-baseline: central; fill: #1b2430 }
path { fill: none; stroke: #8793a2; stroke-width: 1.6 }
.node rect { fill: #eef2f7; stroke: #55637a; stroke-width: 1.4 }
.node polygon { fill: #d5dde8; stroke: #55637a; stroke-width: 1.4 }
path.blocked { stroke-dasharray: 2 4 }
.cost { font-size: 11.5px; fill: #4a5668; stroke: #fff; stroke-width: 8; stroke-linejoin: round; paint-order: stroke }
path.on-path { stroke: ` + pathColour + `; stroke-width: 4.5 }
.on-path rect, .on-path polygon { fill: ` + pathColour + `; stroke: none }
.on-path text { fill: #fff }
path.fault, .fault rect, .fault polygon { stroke: ` + faultColour + `; stroke-dasharray: 6 5 }
.cost.fault { fill: ` + faultColour + ` }
</style>
`

func xmlText(text string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(text)) // a Builder cannot fail
	return escaped.String()
}

func classes(base, fault string, onPath bool) string {
	if fault != "" {
		base += " fault"
	}
	if onPath {
		base += " on-path"
	}
	return base
}

func withFault(text, fault string) string {
	if fault == "" {
		return text
	}
	return text + " (" + fault + ")"
}

// SVG writes a picture that needs no other file.
func (s *Scene) SVG(w io.Writer) {
	fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" width="%v" height="%v" viewBox="0 0 %[1]v %[2]v" role="img">`+"\n", s.Width, s.Height)
	fmt.Fprintf(w, "<title>%s</title>\n%s"+`<rect width="100%%" height="100%%" rx="8" fill="#fff"/>`+"\n", xmlText(s.Name), svgStyle)
	for _, l := range s.Links {
		a, b := s.Nodes[l.Ends[0]], s.Nodes[l.Ends[1]]
		class := "link"
		if l.Blocked {
			class += " blocked"
		}
		title := strings.TrimSpace(fmt.Sprintf("%s %s: %s\n%s", a.Name, b.Name, l.text(), l.Directions))
		fmt.Fprintf(w, `<path class="%s" d="M%v %vQ%v %v %v %v"><title>%s</title></path>`+"\n",
			classes(class, l.Fault, l.OnPath), a.X, a.Y, l.Control.X, l.Control.Y, b.X, b.Y, xmlText(title))
	}
	for _, l := range s.Links {
		l.Fault = cmp.Or(l.briefFault, l.Fault)
		if at := l.CostAt; at != nil && l.text() != "" {
			fmt.Fprintf(w, `<text class="%s" x="%v" y="%v">%s</text>`+"\n", classes("cost", l.Fault, false), at.X, at.Y, xmlText(l.text()))
		}
	}
	for _, n := range s.Nodes {
		title := n.Label
		if n.Subnet.IsValid() {
			title += ", " + n.Subnet.String()
		}
		fmt.Fprintf(w, `<g class="%s"><title>%s</title>%s<text x="%v" y="%v">%s</text></g>`+"\n",
			classes("node", n.Fault, n.OnPath), xmlText(withFault(title, n.Fault)), n.svgShape(), n.X, n.Y, xmlText(n.Caption))
	}
	fmt.Fprintln(w, "</svg>")
}

// svgShape is round for a router, square for a host and a hexagon for a switch.
func (n Node) svgShape() string {
	left, top := n.X-n.Width/2, n.Y-nodeHeight/2
	if n.Switch {
		right, bottom := left+n.Width, top+nodeHeight
		return fmt.Sprintf(`<polygon points="%v,%v %v,%v %v,%v %v,%v %v,%v %v,%v"/>`,
			left, n.Y, left+switchTip, top, right-switchTip, top, right, n.Y, right-switchTip, bottom, left+switchTip, bottom)
	}
	radius := nodeHeight / 2
	if n.Host {
		radius = 3
	}
	return fmt.Sprintf(`<rect x="%v" y="%v" width="%v" height="%v" rx="%d"/>`, left, top, n.Width, nodeHeight, radius)
}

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
