package topo

import (
	"cmp"
	"fmt"
	"slices"
)

// component is a set of nodes that links connect.
type component struct {
	nodes []int
	// bound is the weight of a maximum spanning tree. Every simple path is part
	// of some spanning tree, so none costs more, whichever links fail.
	bound Cost
}

// components finds the plan's components with Kruskal's algorithm.
func (p *Plan) components() []component {
	parent := make([]int, len(p.Nodes))
	for i := range parent {
		parent[i] = i
	}
	find := func(n int) int {
		for parent[n] != n {
			parent[n] = parent[parent[n]]
			n = parent[n]
		}
		return n
	}
	links := make([]*PlanLink, len(p.Links))
	for i := range links {
		links[i] = &p.Links[i]
	}
	slices.SortFunc(links, func(a, b *PlanLink) int { return cmp.Compare(b.Cost, a.Cost) })
	parts := make([]component, len(p.Nodes))
	for _, l := range links {
		if a, b := find(l.Ends[0].Node), find(l.Ends[1].Node); a != b {
			parent[b] = a
			parts[a].bound += parts[b].bound + l.Cost
		}
	}
	for n := range p.Nodes {
		root := find(n)
		parts[root].nodes = append(parts[root].nodes, n)
	}
	return slices.DeleteFunc(parts, func(c component) bool { return len(c.nodes) == 0 })
}

// chooseMetricUnit sets p.MetricUnit for Babel. If the metric cannot hold the
// costs, it returns the reason and the index of a link to blame.
func (p *Plan) chooseMetricUnit(g *graph, parts []component) (blamed int, err error) {
	var step, worst Cost
	for _, l := range p.Links {
		step = gcd(step, l.Cost)
	}
	for _, c := range parts {
		worst = max(worst, c.bound)
	}
	if unit, ok := finestUnit(step, worst); ok {
		p.MetricUnit = unit
		return 0, nil
	}

	p.MetricUnit = step
	limit := maxMetric * step
	reason := fmt.Sprintf("Babel's metric holds at most %v (%d steps of %v, the largest step that divides every cost)",
		limit, maxMetric, step)
	const remedy = "round the costs to a coarser step, or lower the largest"
	for i, l := range p.Links {
		if l.Cost > limit {
			return i, fmt.Errorf("the link costs %v, but %s; %s", l.Cost, reason, remedy)
		}
	}
	s := newSearch(g)
	for _, c := range parts {
		if c.bound <= limit {
			continue
		}
		if from, to, ok := s.findPathOver(limit, c.nodes); ok {
			return s.dearestLink(to), fmt.Errorf("the best path from %s to %s costs %v, but %s; %s",
				p.Nodes[from].Name, p.Nodes[to].Name, s.cost[to], reason, remedy)
		}
	}
	p.Warnings = append(p.Warnings, fmt.Sprintf(
		"after a failure, a detour may cost up to %v and count as unreachable, since %s; %s", worst, reason, remedy))
	return 0, nil
}

// finestUnit returns a divisor of step in which worst fits the metric. Powers
// of ten come first, so that metrics in a packet capture read as costs. A fine
// unit still divides a cost that is set later, which spares the other routers
// a change of unit.
func finestUnit(step, worst Cost) (Cost, bool) {
	fits := func(unit Cost) bool { return worst <= maxMetric*unit }
	for _, unit := range []Cost{1, 10, 100} {
		if step%unit == 0 && fits(unit) {
			return unit, true
		}
	}
	best := step
	for d := Cost(1); d*d <= step; d++ {
		if step%d != 0 {
			continue
		}
		if fits(d) {
			return d, true
		}
		if fits(step / d) {
			best = step / d
		}
	}
	return best, fits(best)
}

func gcd(a, b Cost) Cost {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// findPathOver looks among connected nodes for two whose best path costs more
// than limit. If it finds them, s is left holding the search from the first.
func (s *search) findPathOver(limit Cost, nodes []int) (from, to int, ok bool) {
	// No path from n costs more than going to a searched node and on from
	// there, which clears most nodes without a search of their own.
	open := slices.Clone(nodes)
	for len(open) > 0 {
		from = open[0]
		s.run(from)
		to = int(s.order[len(s.order)-1])
		if s.cost[to] > limit {
			return from, to, true
		}
		open = slices.DeleteFunc(open, func(n int) bool { return s.cost[n]+s.cost[to] <= limit })
		if len(open) > 0 {
			// The farthest open node tends to clear or convict the most.
			far := slices.MaxFunc(open, func(a, b int) int { return cmp.Compare(s.cost[a], s.cost[b]) })
			i := slices.Index(open, far)
			open[0], open[i] = open[i], open[0]
		}
	}
	return 0, 0, false
}

// dearestLink returns the costliest link on the way from n to the source.
func (s *search) dearestLink(n int) int {
	var dearest arc
	for at := int32(n); s.cost[at] > 0; {
		a := s.towardSource(at)
		if a.cost > dearest.cost {
			dearest = a
		}
		at = a.to
	}
	return int(dearest.link)
}
