package verdict

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"emu/dvd"
	"emu/emu/internal/judge"
	"emu/emu/internal/spec"
	"emu/topo"
)

const (
	// AnswerTimeout is how long a lab's process may take to answer a question.
	AnswerTimeout = 3 * time.Second
	// shownProblems is how many problems are described; all are counted.
	shownProblems = 20
)

var problemKinds = [...]ProblemKind{judge.Loop: Loop, judge.BlackHole: BlackHole, judge.Stale: StaleRoute, judge.Detour: WrongRoute}

// Examine gives the full verdict, which has no problems if all is right, and
// each daemon's status.
func (o *Observation) Examine(ctx context.Context) (*ConvergenceError, []dvd.Status, error) {
	tables := o.lazyTables()
	rulings, err := o.rulings(ctx, tables, 0, false)
	if err != nil {
		return nil, nil, err
	}
	slices.SortFunc(rulings, func(a, b Ruling) int { return a.Node - b.Node })
	statuses := make([]dvd.Status, len(o.Nodes))
	broken := o.labProblems()
	var costs []Problem
	for _, r := range rulings {
		statuses[r.Node] = r.Status
		switch {
		case r.Audit == nil:
		case r.Audit.Kind == Broken:
			broken = append(broken, *r.Audit)
		case r.Wrong == 0: // a wrong route explains a wrong cost
			costs = append(costs, *r.Audit)
		}
	}
	routes, wrongRoutes, err := o.explainRoutes(tables, rulings)
	if err != nil {
		return nil, nil, err
	}
	drifted, err := o.driftProblems(ctx, wrongRoutes+len(costs) > 0)
	if err != nil {
		return nil, nil, err
	}
	broken = append(broken, drifted...)
	problems := slices.Concat(broken, routes, costs)
	verdict := &ConvergenceError{Problems: problems[:min(len(problems), shownProblems)], Count: len(broken) + wrongRoutes + len(costs)}
	return verdict, statuses, nil
}

// explainRoutes describes the worst of the wrong routes, and counts all. From other
// machines it fetches only the tables of a few wrong nodes, and those along their paths.
func (o *Observation) explainRoutes(tables lazyTables, rulings []Ruling) (problems []Problem, count int, err error) {
	_, isSpread := o.Machine.(Cluster)
	var explained []int
	for _, r := range rulings {
		count += r.Wrong
		if r.Wrong > 0 && (!isSpread || len(explained) < shownProblems) {
			explained = append(explained, r.Node)
		}
	}
	findings, _ := o.Judge.Explain(tables.reader(&err), explained, shownProblems)
	for _, f := range findings {
		problems = append(problems, Problem{Kind: problemKinds[f.Kind], Node: o.NodeName(f.From), Destination: o.Judge.Targets[f.To].Name, Text: f.Text})
	}
	if count > 0 && problems == nil {
		name := o.NodeName(explained[0])
		problems = []Problem{{Kind: WrongRoute, Node: name, Text: name + " had a wrong route a moment ago"}}
	}
	return problems, count, err
}

// audit checks the costs that a daemon holds. The kernel does not know them,
// and they may still be changing when every next hop is right.
func (o *Observation) audit(ctx context.Context, node int) (dvd.Status, *Problem) {
	if o.Specs.Nodes[node].Routing != spec.OwnDaemon {
		return dvd.Status{}, nil
	}
	ctx, cancel := context.WithTimeout(ctx, AnswerTimeout)
	defer cancel()
	daemon, name := o.Machine.Daemon(node), o.NodeName(node)
	silent := func(err error) *Problem {
		return &Problem{Kind: Broken, Node: name, Text: fmt.Sprintf("%s: %v", name, err)}
	}
	status, err := daemon.Status(ctx)
	if err != nil {
		return status, silent(err)
	}
	if o.Expected() != topo.ExpectShortest || status.Digest == o.rightDigest(node) {
		return status, nil
	}
	// The difference may be only prefixes from outside the plan, or costs that a foreign daemon has set.
	routes, err := daemon.Routes(ctx)
	if err != nil {
		return status, silent(err)
	}
	return status, o.firstWrongCost(node, routes)
}

// rightDigest is the digest of a daemon that holds just the shortest paths.
func (o *Observation) rightDigest(node int) (digest uint64) {
	for to, target := range o.Judge.Targets {
		hop, cost := o.Judge.Best(node, to)
		if hop != judge.NoRoute && o.Judge.Learns(node, to) {
			digest += dvd.Route{Prefix: target.Prefix, Cost: dvd.Cost(cost)}.Digest()
		}
	}
	return digest
}

func (o *Observation) firstWrongCost(node int, routes []dvd.Route) *Problem {
	held := make(map[netip.Prefix]topo.Cost, len(routes))
	for _, r := range routes {
		held[r.Prefix] = topo.Cost(r.Cost)
	}
	for to, target := range o.Judge.Targets {
		_, want := o.Judge.Best(node, to)
		if !o.Judge.Learns(node, to) || held[target.Prefix] == want || !o.Judge.KnowsCost(node, to) {
			continue
		}
		name := o.NodeName(node)
		text := fmt.Sprintf("%s to %s: the daemon's cost is %s; it should be %s", name, target.Name, costText(held[target.Prefix]), costText(want))
		return &Problem{Kind: WrongCost, Node: name, Destination: target.Name, Text: text}
	}
	return nil
}

// costText takes zero as no route.
func costText(c topo.Cost) string {
	if c == 0 {
		return "infinite"
	}
	return c.String()
}
