package picture

import (
	"cmp"
	"math"
	"net/netip"
	"slices"
	"strings"
	"unicode"

	"emu/cmd/internal/plain"
	"emu/topo"
)

// Sizes, in pixels.
const (
	nodeHeight  = 30
	letterWidth = 8.4
	costHeight  = 15
	costLetter  = 7
	margin      = 30
	// switchTip is how far the two points of a switch's hexagon stand out.
	switchTip = 10
	// captionLength is where a long label is cut short; its tooltip has all of it.
	captionLength = 28
)

// The colours that every format gives a route and a fault.
const (
	pathColour  = "#0b6bcb"
	faultColour = "#c62828"
)

// Point is a place in a scene, with y downward.
type Point struct {
	X float64 `json:"x"`
	Y float64 `json:"y"`
}

func (p Point) plus(q Point) Point    { return Point{p.X + q.X, p.Y + q.Y} }
func (p Point) minus(q Point) Point   { return Point{p.X - q.X, p.Y - q.Y} }
func (p Point) times(k float64) Point { return Point{p.X * k, p.Y * k} }
func (p Point) length() float64       { return math.Sqrt(p.X*p.X + p.Y*p.Y) }
func (p Point) rounded() Point        { return Point{math.Round(p.X), math.Round(p.Y)} }

// Scene is a plan with its geometry. Nodes and links are in the plan's order.
type Scene struct {
	Name   string  `json:"name"`
	Width  float64 `json:"width"`
	Height float64 `json:"height"`
	Nodes  []Node  `json:"nodes"`
	Links  []Link  `json:"links"`
	// CommonCost is set if there are several costs and all are the same. They are then not drawn.
	CommonCost topo.Cost `json:"common_cost,omitzero"`
}

// Node is a box with a caption, around its centre.
type Node struct {
	Point
	Name      string  `json:"name"`
	Label     string  `json:"label"`
	Caption   string  `json:"caption"`
	Width     float64 `json:"width"`
	Host      bool    `json:"host"`
	Switch    bool    `json:"switch,omitzero"`
	Container bool    `json:"container,omitzero"`
	// Hub is set for the few nodes with the most links, which are labelled however small the picture.
	Hub bool `json:"hub,omitzero"`
	// Subnet is that of a switch's LAN.
	Subnet netip.Prefix `json:"subnet,omitzero"`
	// Fault is empty, or a state such as "stopped".
	Fault  string `json:"-"`
	OnPath bool   `json:"-"`
	// links are those that end at it.
	links []int
	// inTier is set if its part is laid out in tiers.
	inTier bool
}

// Link is a quadratic curve between two nodes' centres.
type Link struct {
	Ends    [2]int    `json:"ends"`
	Control Point     `json:"control"`
	Cost    topo.Cost `json:"-"`
	// CostAt is nil if there is no room for the cost, or a parallel link shows it.
	CostAt *Point `json:"cost_at"`
	// Trunk is set if it joins two switches.
	Trunk bool `json:"trunk,omitzero"`
	// Directions is the result of [Directions].
	Directions string `json:"directions,omitempty"`
	Fault      string `json:"-"`
	// briefFault, if set, is a shorter form of Fault, to be written on the link itself.
	briefFault string
	// Blocked is set if spanning tree keeps frames off it.
	Blocked bool `json:"-"`
	OnPath  bool `json:"-"`
}

// New lays a plan out. The same nodes and links always give the same places.
func New(plan *topo.Plan) *Scene {
	s := &Scene{Name: plan.Name, Links: []Link{}}
	for _, n := range plan.Nodes {
		node := Node{Name: n.Name, Label: oneLine(cmp.Or(n.Label, n.Name)), Host: n.Host, Switch: n.Switch, Container: n.Container != nil}
		node.Caption, node.Width = caption(node.Label)
		if n.Switch {
			node.Subnet = plan.LANs[n.LAN].Subnet
			node.Width += switchTip
		}
		s.Nodes = append(s.Nodes, node)
	}
	for i, l := range plan.Links {
		a, b := &s.Nodes[l.Ends[0].Node], &s.Nodes[l.Ends[1].Node]
		a.links = append(a.links, i)
		b.links = append(b.links, i)
		s.Links = append(s.Links, Link{
			Ends: [2]int{l.Ends[0].Node, l.Ends[1].Node}, Cost: l.Cost,
			Trunk: a.Switch && b.Switch, Directions: Directions(plan, &l),
		})
	}
	s.findCommonCost()
	s.markHubs()
	s.place(plan)
	s.bendLinks()
	s.placeCosts()
	return s
}

func (s *Scene) findCommonCost() {
	var costs []topo.Cost
	for _, l := range s.Links {
		if !l.Trunk {
			costs = append(costs, l.Cost)
		}
	}
	if len(costs) > 1 && slices.Min(costs) == slices.Max(costs) {
		s.CommonCost = costs[0]
	}
}

// byLinks returns the nodes, those with the most links first.
func (s *Scene) byLinks() []*Node {
	nodes := make([]*Node, len(s.Nodes))
	for i := range s.Nodes {
		nodes[i] = &s.Nodes[i]
	}
	slices.SortStableFunc(nodes, func(a, b *Node) int { return len(b.links) - len(a.links) })
	return nodes
}

// markHubs marks only nodes that stand out, so a grid has none.
func (s *Scene) markHubs() {
	const most = 12
	nodes := s.byLinks()
	for _, n := range nodes[:min(most, len(nodes))] {
		n.Hub = len(n.links) > max(2, len(nodes[len(nodes)/2].links))
	}
}

// oneLine puts a space for each control character, since a picture may be printed on a terminal.
func oneLine(label string) string {
	return strings.Map(func(r rune) rune {
		if plain.IsControl(r) {
			return ' '
		}
		return r
	}, label)
}

func caption(label string) (text string, width float64) {
	runes := []rune(label)
	if len(runes) > captionLength {
		runes = append(runes[:captionLength-1], '…')
	}
	for i, r := range runes {
		width += letterWidth
		if r >= 0x2e80 { // East Asian letters and emoji are square
			width += letterWidth
		} else if !unicode.IsPrint(r) {
			runes[i] = ' '
		}
	}
	return string(runes), max(math.Round(width+16), nodeHeight)
}

// text is what is said of a link. One between switches has no cost, and ⇄
// marks one whose directions differ.
func (l *Link) text() string {
	if l.Trunk {
		return l.marks()
	}
	return strings.TrimSpace(l.Cost.String() + " " + l.marks())
}

// drawnText is the text that is written on a link, which leaves out a common cost.
func (s *Scene) drawnText(l *Link) string {
	if s.CommonCost != 0 {
		return l.marks()
	}
	return l.text()
}

func (l *Link) marks() string {
	var words []string
	if l.Directions != "" {
		words = append(words, "⇄")
	}
	if l.Fault != "" {
		words = append(words, "("+l.Fault+")")
	} else if l.Blocked {
		words = append(words, "(blocked)")
	}
	return strings.Join(words, " ")
}

func withFault(text, fault string) string {
	if fault == "" {
		return text
	}
	return text + " (" + fault + ")"
}

// Directions says what a link does each way, a line for each. It is empty if they are the same.
func Directions(plan *topo.Plan, l *topo.PlanLink) string {
	if l.ShapingFrom(0) == l.ShapingFrom(1) {
		return ""
	}
	var lines []string
	for side, end := range l.Ends {
		far := plan.Nodes[l.Ends[1-side].Node].Name
		lines = append(lines, plan.Nodes[end.Node].Name+" → "+far+": "+cmp.Or(l.ShapingFrom(side).String(), "unshaped"))
	}
	return strings.Join(lines, "\n")
}
