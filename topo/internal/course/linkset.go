package course

import (
	"fmt"
	"maps"
	"slices"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

// linkSet collects the links of a course format, which has at most one between
// two nodes however often it is mentioned.
type linkSet struct {
	links map[[2]string]*listedLink
	added int
}

type listedLink struct {
	Link
	order int
	// mutual is true once the second end has listed the link too.
	mutual bool
}

func pairOf(a, b string) [2]string { return [2]string{min(a, b), max(a, b)} }

// newLink returns the link that a line gives, with its cost written at costAt.
func newLink(from, to source.Word, cost unit.Cost, costAt source.Position) (Link, error) {
	if from.Text == to.Text {
		return Link{}, to.At.Wrap(source.SelfLink(to.Text))
	}
	return Link{Ends: [2]string{from.Text, to.Text}, Cost: cost, At: costAt}, nil
}

func (s *linkSet) find(a, b string) *listedLink { return s.links[pairOf(a, b)] }

func (s *linkSet) remove(a, b string) { delete(s.links, pairOf(a, b)) }

// put adds l, or replaces the link between the same nodes and keeps its place in the order.
func (s *linkSet) put(l Link) error {
	if old := s.find(l.Ends[0], l.Ends[1]); old != nil {
		old.Link = l
		return nil
	}
	if len(s.links) == source.MaxLinks {
		return l.At.Wrap(source.ErrTooManyLinks)
	}
	if s.links == nil {
		s.links = map[[2]string]*listedLink{}
	}
	s.added++
	s.links[pairOf(l.Ends[0], l.Ends[1])] = &listedLink{Link: l, order: s.added}
	return nil
}

// mention adds a link, or checks that it agrees with an earlier mention.
func (s *linkSet) mention(from, to source.Word, cost unit.Cost, costAt source.Position) error {
	l, err := newLink(from, to, cost, costAt)
	if err != nil {
		return err
	}
	old := s.find(from.Text, to.Text)
	if old == nil {
		return s.put(l)
	}
	if old.Cost != cost {
		return costAt.Errorf("link %s %s costs %v here, but %v at %v; give it one cost",
			from.Text, to.Text, cost, old.Cost, old.At)
	}
	old.mutual = old.mutual || old.Ends != l.Ends
	return nil
}

func (s *linkSet) ordered() []*listedLink {
	return slices.SortedFunc(maps.Values(s.links), func(a, b *listedLink) int { return a.order - b.order })
}

// list returns the links in the order of their first mention.
func (s *linkSet) list() []Link {
	links := make([]Link, len(s.links))
	for i, l := range s.ordered() {
		links[i] = l.Link
	}
	return links
}

// over returns the snapshot of these links over nodes.
func (s *linkSet) over(nodes []Node) Snapshot {
	return func() *Network { return &Network{Nodes: nodes, Links: s.list()} }
}

// listedByEnds returns the network of a format in which each node lists its
// neighbours, with warnings of the links that only one end lists.
func (s *linkSet) listedByEnds(nodes []Node) *Network {
	return &Network{Nodes: nodes, Links: s.list(), Warnings: s.oneSided()}
}

// oneSided returns warnings of the links that only one end lists.
func (s *linkSet) oneSided() []string {
	const shown = 5
	links := slices.DeleteFunc(s.ordered(), func(l *listedLink) bool { return l.mutual })
	var warnings []string
	for i, l := range links {
		if i == shown && len(links) > shown+1 {
			return append(warnings, fmt.Sprintf("%d more links are listed by only one end", len(links)-shown))
		}
		warnings = append(warnings, fmt.Sprintf("%v: %s lists %s, but %[3]s does not list %[2]s; the link works both ways",
			l.At, l.Ends[0], l.Ends[1]))
	}
	return warnings
}
