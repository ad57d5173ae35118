package picture

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
)

const (
	// A picture fits the text of an A4 or a letter page, in pixels.
	pageWidth, pageHeight = 700, 900
	// Below leastScale its text could not be read, so nodes become dots, and names stand beside those that have room.
	leastScale = 0.6
	nameHeight = 13
	// nameScale is the size of a name to that of a caption.
	nameScale = 0.75
)

const svgStyle = `<style>
text { font: 14px ui-monospace, Menlo, Consolas, "DejaVu Sans Mono", monospace; text-anchor: middle; dominant-baseline: central; fill: #1b2430 }
.link { fill: none; stroke: #8793a2; stroke-width: 1.6 }
.node path { fill: #e3ecf8; stroke: #44597a; stroke-width: 1.4 }
.host path { fill: #e2f3e7; stroke: #2f6b45 }
.switch path { fill: #f7eed6; stroke: #80661c }
.container path { fill: #eee5fa; stroke: #6b479c }
.leader { stroke: #1b2430; stroke-width: .6; stroke-dasharray: 2 2 }
.link.blocked { stroke-dasharray: 2 4 }
.cost, .name { stroke: #fff; stroke-linejoin: round; paint-order: stroke }
.cost { font-size: 11.5px; fill: #4a5668; stroke-width: 8 }
.name { font-size: 10.5px; stroke-width: 3 }
.link.on-path { stroke: ` + pathColour + `; stroke-width: 4.5 }
.far .link { stroke-width: .7 }
.far .link.on-path, .far .link.fault { stroke-width: 2.5 }
.far .node path { stroke-width: .8 }
.node.on-path path { fill: ` + pathColour + `; stroke: ` + pathColour + ` }
.on-path text { fill: #fff }
.name.on-path { fill: ` + pathColour + `; font-weight: bold }
.link.fault, .node.fault path { stroke: ` + faultColour + `; stroke-dasharray: 6 5 }
.cost.fault, .name.fault { fill: ` + faultColour + ` }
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

// SVG writes a picture that fits a page, and needs no other file.
func (s *Scene) SVG(w io.Writer) {
	scale := min(1, pageWidth/s.Width, pageHeight/s.Height)
	isFar := scale < leastScale
	class := "near"
	if isFar {
		s = s.shrunk()
		scale, class = 1, "far"
	}
	fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" width="%.0f" height="%.0f" viewBox="0 0 %v %v" role="img" class="%s">`+"\n",
		scale*s.Width, scale*s.Height, s.Width, s.Height, class)
	fmt.Fprintf(w, "<title>%s</title>\n%s"+`<rect width="100%%" height="100%%" rx="8" fill="#fff"/>`+"\n", xmlText(s.Name), svgStyle)
	s.writeLinks(w)
	if isFar {
		s.writeDots(w)
	} else {
		s.writeBoxes(w)
	}
	fmt.Fprintln(w, "</svg>")
}

// shrunk returns a copy that fits a page, with a border for names.
func (s *Scene) shrunk() *Scene {
	border := Point{30, 15}
	scale := min((pageWidth-2*border.X)/s.Width, (pageHeight-2*border.Y)/s.Height)
	const mostStretch = 1.4 // of a wide picture, which leaves the page's height unused
	down := min(mostStretch*scale, (pageHeight-2*border.Y)/s.Height)
	move := func(p Point) Point { return Point{p.X * scale, p.Y * down}.plus(border).rounded() }
	small := *s
	small.Nodes, small.Links = slices.Clone(s.Nodes), slices.Clone(s.Links)
	for i := range small.Nodes {
		small.Nodes[i].Point = move(s.Nodes[i].Point)
	}
	for i := range small.Links {
		small.Links[i].Control = move(s.Links[i].Control)
	}
	size := move(Point{s.Width, s.Height}).plus(border)
	small.Width, small.Height = size.X, size.Y
	return &small
}

func (s *Scene) writeLinks(w io.Writer) {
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
}

func writeText(w io.Writer, class string, at Point, text string) {
	fmt.Fprintf(w, `<text class="%s" x="%v" y="%v">%s</text>`+"\n", class, at.X, at.Y, xmlText(text))
}

func (s *Scene) writeBoxes(w io.Writer) {
	for _, l := range s.Links {
		l.Fault = cmp.Or(l.briefFault, l.Fault)
		if text := s.drawnText(&l); l.CostAt != nil && text != "" {
			writeText(w, classes("cost", l.Fault, false), *l.CostAt, text)
		}
	}
	for _, n := range s.Nodes {
		n.write(w, Point{n.Width / 2, nodeHeight / 2}, "<text>"+xmlText(n.Caption)+"</text>")
	}
}

// writeDots names the nodes on the path, the faulty ones and the hubs in any case, and in a small network all that have room.
func (s *Scene) writeDots(w io.Writer) {
	const mostNamed = 100
	radius := min(4, math.Round(0.22*math.Sqrt(s.Width*s.Height/float64(len(s.Nodes)))))
	taken := boxes{}
	for _, n := range s.Nodes {
		n.write(w, Point{radius, radius}, "")
		taken.add(box{n.Point, Point{radius, radius}})
	}
	var needed, others []*Node
	for _, n := range s.byLinks() {
		if n.OnPath || n.Hub || n.Fault != "" {
			needed = append(needed, n)
		} else if len(s.Nodes) <= mostNamed {
			others = append(others, n)
		}
	}
	names := boxes{}
	for _, n := range needed {
		names.add(box{n.Point, Point{radius, radius}}) // so that no name covers these dots
	}
	for i, n := range slices.Concat(needed, others) {
		place, hasRoom := s.placeName(n, radius, names, taken)
		if !hasRoom && i >= len(needed) {
			continue
		}
		// One that is needed may stand further off, at the end of a line, and cover dots.
		for gap := radius; !hasRoom && gap < 60; gap += nameHeight {
			place, hasRoom = s.placeName(n, gap, names, nil)
			if hasRoom && gap > radius {
				fmt.Fprintf(w, `<path class="leader" d="M%v %vL%v %v"/>`+"\n", n.X, n.Y, place.centre.X, place.centre.Y)
			}
		}
		names.add(place)
		writeText(w, classes("name", n.Fault, n.OnPath), place.centre, n.Caption)
	}
}

// placeName looks round a node, some gap away, for room that neither names nor dots take.
func (s *Scene) placeName(n *Node, gap float64, names, dots boxes) (place box, hasRoom bool) {
	half := Point{(n.Width - 12) * nameScale / 2, nameHeight / 2.0}
	for _, side := range []Point{{0, -1}, {0, 1}, {1, 0}, {-1, 0}, {1, -1}, {-1, 1}, {1, 1}, {-1, -1}} {
		centre := n.plus(Point{side.X * (half.X + gap + 1), side.Y * (half.Y + gap + 1)})
		centre.X = min(max(centre.X, half.X), s.Width-half.X)
		place = box{centre.rounded(), half}
		if !names.hit(place) && !dots.hit(place) {
			return place, true
		}
	}
	return place, false
}

// write draws a node of some half size, around what is inside it.
func (n Node) write(w io.Writer, half Point, inside string) {
	title, class, outline := n.Label, "node", n.outline(half)
	if n.Subnet.IsValid() {
		title += ", " + n.Subnet.String()
	}
	switch {
	case n.Container:
		class += " container"
		outline = n.outline(half.plus(Point{3, 3})) + outline
	case n.Switch:
		class += " switch"
	case n.Host:
		class += " host"
	}
	fmt.Fprintf(w, `<g class="%s" transform="translate(%v %v)"><title>%s</title><path d="%s"/>%s</g>`+"\n",
		classes(class, n.Fault, n.OnPath), n.X, n.Y, xmlText(withFault(title, n.Fault)), outline, inside)
}

// outline is round for a router, square for a host and a hexagon for a switch.
func (n Node) outline(half Point) string {
	x, y := half.X, half.Y
	switch {
	case n.Switch:
		side := x - min(switchTip, y/2+2)
		return fmt.Sprintf("M%v 0L%v %vH%vL%v 0L%[4]v %[6]vH%[2]vZ", -x, -side, -y, side, x, y)
	case n.Host:
		return fmt.Sprintf("M%v %vH%vV%vH%[1]vZ", -x, -y, x, y)
	}
	return fmt.Sprintf("M%v %vH%vA%[4]v %[4]v 0 0 1 %[3]v %[4]vH%[1]vA%[4]v %[4]v 0 0 1 %[1]v %[2]vZ", y-x, -y, x-y, y)
}
