package spf

import (
	"math"
	"slices"

	"emu/topo/internal/unit"
)

const unreachable unit.Cost = math.MaxInt64

// search is Dijkstra's algorithm on plain arrays: a lab asks for all pairs after
// every change, which is too often for gonum's maps and interfaces.
type search struct {
	graph *Graph
	cost  []unit.Cost
	first []int32 // for each node reached, which of the source's arcs leads to it
	order []int32 // the nodes reached, nearest first
	queue frontier
}

func newSearch(g *Graph) *search {
	n := len(g.out)
	return &search{
		graph: g,
		cost:  slices.Repeat([]unit.Cost{unreachable}, n),
		first: make([]int32, n),
		order: make([]int32, 0, n),
	}
}

// run replaces the last search's results with the paths from source.
func (s *search) run(source int) { s.runFrom(source, s.graph.out[source]) }

// runFrom is like run, but leaves the source by the given arcs.
func (s *search) runFrom(source int, exits []Arc) {
	for _, n := range s.order {
		s.cost[n] = unreachable
	}
	s.order = s.order[:0]
	s.cost[source] = 0
	s.queue.push(candidate{node: source})
	for len(s.queue) > 0 {
		c := s.queue.pop()
		if c.cost > s.cost[c.node] {
			continue
		}
		s.order = append(s.order, int32(c.node))
		// Costs are positive, so every tie for c.node has been seen by now.
		first := s.first[c.node]
		out := s.graph.out[c.node]
		if c.node == source {
			out = exits
		}
		for i, a := range out {
			if c.node == source {
				first = int32(i)
			}
			switch cost := c.cost + a.Cost; {
			case cost < s.cost[a.To]:
				s.cost[a.To] = cost
				s.first[a.To] = first
				s.queue.push(candidate{cost: cost, node: a.To})
			case cost == s.cost[a.To]:
				s.first[a.To] = min(s.first[a.To], first)
			}
		}
	}
}

func (s *search) reached(n int) bool { return s.cost[n] != unreachable }

// towardSource returns the first arc of the best path from n back to the source,
// in opposite, which is the searched graph reversed. The search must have
// reached n, and n must not be the source.
func (s *search) towardSource(opposite *Graph, n int) Arc {
	arcs := opposite.out[n]
	i := slices.IndexFunc(arcs, func(a Arc) bool { return s.cost[a.To] == s.cost[n]-a.Cost })
	return arcs[i]
}

type candidate struct {
	cost unit.Cost
	node int
}

// frontier is a binary min-heap. container/heap would allocate on every push.
type frontier []candidate

func (f *frontier) push(c candidate) {
	*f = append(*f, c)
	heap := *f
	hole := len(heap) - 1
	for hole > 0 {
		parent := (hole - 1) / 2
		if heap[parent].cost <= c.cost {
			break
		}
		heap[hole] = heap[parent]
		hole = parent
	}
	heap[hole] = c
}

func (f *frontier) pop() candidate {
	heap := *f
	n := len(heap) - 1
	top, last := heap[0], heap[n]
	hole := 0
	for child := 1; child < n; child = 2*hole + 1 {
		if child+1 < n && heap[child+1].cost < heap[child].cost {
			child++
		}
		if heap[child].cost >= last.cost {
			break
		}
		heap[hole] = heap[child]
		hole = child
	}
	heap[hole] = last
	*f = heap[:n]
	return top
}
