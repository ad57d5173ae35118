package picture

import (
	"slices"

	"emu/emu"
)

// Step is a link as it is crossed from one of its ends.
type Step struct {
	From int `json:"from"`
	Link int `json:"link"`
}

func (l *Link) farEnd(near int) int { return l.Ends[0] + l.Ends[1] - near }

// Steps returns the links of a hop. Across a LAN, that is the shortest way over
// those that carry frames. If there is none, it is only the sender's link.
func (s *Scene) Steps(from int, hop emu.Hop) []Step {
	first := []Step{{From: from, Link: hop.Link}}
	entry := s.Links[hop.Link].farEnd(from)
	ways := map[int][]Step{entry: first}
	for queue := []int{entry}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		if at == hop.Node {
			return ways[at]
		}
		if !s.Nodes[at].Switch {
			continue
		}
		for _, link := range s.Nodes[at].links {
			l := &s.Links[link]
			if far := l.farEnd(at); ways[far] == nil && l.Fault == "" && !l.Blocked {
				ways[far] = append(slices.Clone(ways[at]), Step{From: at, Link: link})
				queue = append(queue, far)
			}
		}
	}
	return first
}

// MarkRoute highlights every path that packets may take from one node toward
// another, and returns the nodes beyond which some get no further. next gives the
// hops among which a node shares them.
func (s *Scene) MarkRoute(from, to int, next func(node int) []emu.Hop) (stuck []int) {
	visited, finished := map[int]bool{}, map[int]bool{to: true}
	var visit func(node int)
	visit = func(node int) {
		s.Nodes[node].OnPath = true
		if finished[node] {
			return
		}
		hops := next(node)
		if looped := visited[node]; looped || len(hops) == 0 {
			stuck = append(stuck, node)
			finished[node] = true
			return
		}
		visited[node] = true
		for _, hop := range hops {
			s.markSteps(s.Steps(node, hop))
			visit(hop.Node)
		}
		finished[node] = true
	}
	visit(from)
	return stuck
}

func (s *Scene) markSteps(steps []Step) {
	for _, step := range steps {
		s.Nodes[step.From].OnPath = true
		s.Links[step.Link].OnPath = true
	}
}
