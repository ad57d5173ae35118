package spf

// Sets divides nodes into disjoint sets, by union and find.
type Sets struct{ parent []int }

// NewSets puts each node in a set of its own.
func NewSets(nodes int) Sets {
	parent := make([]int, nodes)
	for n := range parent {
		parent[n] = n
	}
	return Sets{parent}
}

// Root returns the node that stands for n's set.
func (s Sets) Root(n int) int {
	for s.parent[n] != n {
		s.parent[n] = s.parent[s.parent[n]]
		n = s.parent[n]
	}
	return n
}

// Join merges b's set into a's, whose root stands for both.
func (s Sets) Join(a, b int) { s.parent[s.Root(b)] = s.Root(a) }
