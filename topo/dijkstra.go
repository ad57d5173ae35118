package topo

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

const unreachable Cost = math.MaxInt64

// graph lists each node's arcs in the order that breaks ties: by the
// neighbour's name, then by link ID.
type graph struct {
	arcs [][]arc
}

// arc is one direction of a link.
type arc struct {
	to, link int32
	cost     Cost
}

func newGraph(p *Plan, alive func(link int) bool) *graph {
	g := &graph{arcs: make([][]arc, len(p.Nodes))}
	for i, l := range p.Links {
		if alive == nil || alive(i) {
			a, b := l.Ends[0].Node, l.Ends[1].Node
			g.arcs[a] = append(g.arcs[a], arc{to: int32(b), link: int32(i), cost: l.Cost})
			g.arcs[b] = append(g.arcs[b], arc{to: int32(a), link: int32(i), cost: l.Cost})
		}
	}
	for _, arcs := range g.arcs {
		slices.SortFunc(arcs, func(a, b arc) int {
			return cmp.Or(
				strings.Compare(p.Nodes[a.to].Name, p.Nodes[b.to].Name),
				cmp.Compare(p.Links[a.link].ID, p.Links[b.link].ID))
		})
	}
	return g
}

// search is Dijkstra's algorithm on plain arrays: a lab asks for all pairs after
// every change, which is too often for gonum's maps and interfaces.
type search struct {
	graph *graph
	cost  []Cost
	first []int32 // for each node reached, which of the source's arcs leads to it
	order []int32 // the nodes reached, nearest first
	queue frontier
}

func newSearch(g *graph) *search {
	n := len(g.arcs)
	return &search{
		graph: g,
		cost:  slices.Repeat([]Cost{unreachable}, n),
		first: make([]int32, n),
		order: make([]int32, 0, n),
	}
}

// run replaces the last search's results with the paths from source.
func (s *search) run(source int) {
	for _, n := range s.order {
		s.cost[n] = unreachable
	}
	s.order = s.order[:0]
	s.cost[source] = 0
	s.queue.push(candidate{node: int32(source)})
	for len(s.queue) > 0 {
		c := s.queue.pop()
		if c.cost > s.cost[c.node] {
			continue
		}
		s.order = append(s.order, c.node)
		// Costs are positive, so every tie for c.node has been seen by now.
		first := s.first[c.node]
		for i, a := range s.graph.arcs[c.node] {
			if int(c.node) == source {
				first = int32(i)
			}
			switch cost := c.cost + a.cost; {
			case cost < s.cost[a.to]:
				s.cost[a.to], s.first[a.to] = cost, first
				s.queue.push(candidate{cost: cost, node: a.to})
			case cost == s.cost[a.to]:
				s.first[a.to] = min(s.first[a.to], first)
			}
		}
	}
}

// towardSource returns the arc by which n forwards to the source. The search
// must have reached n, and n must not be the source.
func (s *search) towardSource(n int32) arc {
	arcs := s.graph.arcs[n]
	return arcs[slices.IndexFunc(arcs, func(a arc) bool { return s.cost[a.to]+a.cost == s.cost[n] })]
}

type candidate struct {
	cost Cost
	node int32
}

// frontier is a binary min-heap. container/heap would allocate on every push.
type frontier []candidate

func (f *frontier) push(c candidate) {
	*f = append(*f, c)
	h := *f
	i := len(h) - 1
	for ; i > 0 && h[(i-1)/2].cost > c.cost; i = (i - 1) / 2 {
		h[i] = h[(i-1)/2]
	}
	h[i] = c
}

func (f *frontier) pop() candidate {
	h := *f
	n := len(h) - 1
	top, last := h[0], h[n]
	i := 0
	for child := 1; child < n; child = 2*i + 1 {
		if child+1 < n && h[child+1].cost < h[child].cost {
			child++
		}
		if h[child].cost >= last.cost {
			break
		}
		h[i], i = h[child], child
	}
	h[i] = last
	*f = h[:n]
	return top
}
