package topo

import (
	"cmp"
	"fmt"
	"slices"
)

// planRIP sets p's horizon, infinity and metric unit. A distance is infinite
// from infinity upward.
func (t *Topology) planRIP(p *Plan, g *graph, parts []component) error {
	var worst Cost
	for _, c := range parts {
		worst = max(worst, c.bound)
	}
	r, safe := &p.Routing, wholeAbove(worst)
	r.Horizon = cmp.Or(r.Horizon, PoisonedReverse)
	r.Infinity = cmp.Or(r.Infinity, max(safe, standardInfinity))

	// A unit of at most 1 puts whole costs on the wire as they are, which is
	// what other implementations expect.
	p.MetricUnit = gcd(costOne, r.Infinity)
	for _, l := range p.Links {
		p.MetricUnit = gcd(p.MetricUnit, l.Cost)
	}
	if limit := maxRIPMetric * p.MetricUnit; r.Infinity > limit {
		reason := fmt.Sprintf("RIP's metric holds at most %v (%d steps of %v)", limit, maxRIPMetric, p.MetricUnit)
		if t.Routing.Infinity != 0 {
			return t.infinityError(fmt.Errorf("infinity is %v, but %s; lower it, or use whole costs", r.Infinity, reason))
		}
		dearest := slices.MaxFunc(p.Links, func(a, b PlanLink) int { return cmp.Compare(a.Cost, b.Cost) })
		return linkError(&t.Links[slices.Index(p.Links, dearest)], "cost",
			fmt.Errorf("the costs need an infinity of %v, but %s; lower the largest, or round them", r.Infinity, reason))
	}
	if worst < r.Infinity {
		return nil
	}

	if from, to, cost := longestBestPath(g, parts, r.Infinity-1); cost != 0 {
		remedy := fmt.Sprintf("raise it to at least %v", wholeAbove(cost))
		if safe > wholeAbove(cost) {
			remedy += fmt.Sprintf(", or to %v to allow for any detour", safe)
		}
		return t.infinityError(fmt.Errorf("infinity %v is too small: the best path from %s to %s costs %v; %s",
			r.Infinity, p.Nodes[from].Name, p.Nodes[to].Name, cost, remedy))
	}
	p.Warnings = append(p.Warnings, fmt.Sprintf(
		"after a failure, a detour may cost up to %v and count as unreachable, since infinity is %v; %v is safe",
		worst, r.Infinity, safe))
	return nil
}

// longestBestPath returns the pair whose best path costs the most, or a cost of
// zero if none costs more than limit.
func longestBestPath(g *graph, parts []component, limit Cost) (from, to int, cost Cost) {
	s := newSearch(g)
	for _, c := range parts {
		for c.bound > limit {
			a, b, ok := s.findPathOver(limit, c.nodes)
			if !ok {
				break
			}
			from, to, cost, limit = min(a, b), max(a, b), s.cost[b], s.cost[b]
		}
	}
	return from, to, cost
}

func wholeAbove(c Cost) Cost { return (c/costOne + 1) * costOne }

func (t *Topology) infinityError(err error) error {
	if t.infinityAt == nil {
		return err
	}
	return t.infinityAt.wrap(err)
}
