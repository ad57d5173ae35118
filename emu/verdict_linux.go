package emu

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"emu/dvd"
	"emu/emu/internal/judge"
	"emu/emu/internal/parallel"
)

// daemonTimeout is how long a daemon may take to answer for its routes.
const daemonTimeout = 3 * time.Second

// Wait returns once every kernel table holds exactly the shortest paths over
// the links and routers that are alive, and every daemon knows their costs. If
// ctx reaches its deadline first, the error is a [*ConvergenceError]. Without a
// deadline, Wait sets one that suits the lab.
func (l *Lab) Wait(ctx context.Context) error {
	if _, bounded := ctx.Deadline(); !bounded {
		v, err := l.load()
		if err != nil {
			return err
		}
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, v.patience())
		defer cancel()
	}
	return await(ctx, l.load, nil)
}

func await(ctx context.Context, load func() (*view, error), progress func(string, int, int)) error {
	look := func(ctx context.Context) (*world, error) {
		v, err := load()
		if err != nil {
			return nil, err
		}
		return v.observe(ctx)
	}
	for suspect := 0; ctx.Err() == nil; {
		began := time.Now()
		w, err := look(ctx)
		right := false
		if err == nil && len(w.ailments()) == 0 {
			right, err = w.sweep(ctx, &suspect)
		}
		if right {
			return nil
		} else if err != nil && ctx.Err() == nil && !errors.Is(err, errMissing) {
			return err
		}
		// Looking at everything takes the processor from the daemons, so for a
		// while only the nodes that were wrong are watched.
		until := time.Now().Add(max(10*time.Since(began), 50*time.Millisecond))
		pause(ctx, time.Millisecond)
		if err == nil {
			w.trail(ctx, &suspect, until, progress)
		}
	}
	if !errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return context.Cause(ctx)
	}
	ctx = context.WithoutCancel(ctx)
	w, err := look(ctx)
	if err != nil {
		return err
	}
	verdict, _, err := w.examine(ctx)
	if err != nil || verdict.Count == 0 {
		return err
	}
	return verdict
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

var errWrong = errors.New("a node's routes are wrong")

// sweep checks every node, from the suspect on, and stops at one that is wrong.
func (w *world) sweep(ctx context.Context, suspect *int) (bool, error) {
	var wrong atomic.Int64
	err := parallel.For(ctx, len(w.nodes), func(i int) error {
		node := (*suspect + i) % len(w.nodes)
		right, err := w.right(ctx, node)
		if err == nil && !right {
			wrong.Store(int64(node))
			return errWrong
		}
		return err
	})
	if errors.Is(err, errWrong) {
		*suspect = int(wrong.Load())
		return false, nil
	}
	return err == nil, err
}

// trail polls the suspect until it is right or it is time to look again.
func (w *world) trail(ctx context.Context, suspect *int, until time.Time, progress func(string, int, int)) {
	if progress != nil {
		progress("routes", 0, 0)
	}
	healthy := len(w.ailments()) == 0
	for ctx.Err() == nil && time.Now().Before(until) {
		began := time.Now()
		if right, err := w.right(ctx, *suspect%len(w.nodes)); healthy && (right || err != nil) {
			return
		}
		pause(ctx, max(10*time.Since(began), 2*time.Millisecond))
	}
}

func (w *world) right(ctx context.Context, node int) (bool, error) {
	table, err := w.table(node)
	if err != nil || table == nil {
		return err == nil, err
	}
	if !w.judge.Right(node, table) {
		return false, nil
	}
	_, problem := w.audit(ctx, node)
	return problem == nil, nil
}

// audit checks the costs that a daemon holds. The kernel does not know them,
// and they may still be changing when every next hop is right.
func (w *world) audit(ctx context.Context, node int) (dvd.Status, *Problem) {
	if !w.hasDaemon(node) {
		return dvd.Status{}, nil
	}
	ctx, cancel := context.WithTimeout(ctx, daemonTimeout)
	defer cancel()
	dir, name := w.daemonDir(w.name(node)), w.name(node)
	var digest uint64
	for to, target := range w.judge.Targets {
		if hop, cost := w.judge.Best(node, to); hop != judge.NoRoute && !w.judge.Home(node, to) {
			digest += dvd.Route{Prefix: target.Prefix, Cost: dvd.Cost(cost)}.Digest()
		}
	}
	status, err := dir.Status(ctx)
	if err == nil && (status.Digest == digest || w.judge.Mixed) {
		return status, nil
	}
	// The difference may be only prefixes from outside the plan.
	var routes []dvd.Route
	if err == nil {
		routes, err = dir.Routes(ctx)
	}
	if err != nil {
		return status, &Problem{Kind: Broken, Node: name, Text: fmt.Sprintf("%s: %v", name, err)}
	}
	held := make(map[netip.Prefix]dvd.Cost, len(routes))
	for _, r := range routes {
		held[r.Prefix] = r.Cost
	}
	for to, target := range w.judge.Targets {
		if _, want := w.judge.Best(node, to); !w.judge.Home(node, to) && held[target.Prefix] != dvd.Cost(want) {
			return status, &Problem{WrongCost, name, target.Name, fmt.Sprintf("%s to %s: the daemon's cost is %s; it should be %s",
				name, target.Name, costText(held[target.Prefix]), costText(dvd.Cost(want)))}
		}
	}
	return status, nil
}

// ailments are faults of the emulator, which no routing can mend.
func (w *world) ailments() (problems []Problem) {
	if w.Unfinished {
		problems = append(problems, Problem{Kind: Broken, Text: "a command that changes the lab has not finished; if it was killed, `emu up` repairs the lab"})
	}
	if w.needsRelay() && w.relayPID == 0 {
		problems = append(problems, Problem{Kind: Broken, Text: "the relay is not running, so delayed links carry nothing; `emu up` starts it"})
	}
	for node, state := range w.nodes {
		if state == NodeMissing {
			problems = append(problems, Problem{Kind: Broken, Node: w.name(node), Text: fmt.Sprintf("the namespace of node %s %v", w.name(node), errMissing)})
		}
	}
	return problems
}

// shownProblems is how many problems are described; all are counted.
const shownProblems = 20

var problemKinds = [...]ProblemKind{judge.Loop: Loop, judge.BlackHole: BlackHole, judge.Stale: StaleRoute, judge.Detour: WrongRoute}

// examine gives the full verdict, which has no problems if all is right, and
// each daemon's status.
func (w *world) examine(ctx context.Context) (*ConvergenceError, []dvd.Status, error) {
	tables, statuses, audits := make([]judge.Table, len(w.nodes)), make([]dvd.Status, len(w.nodes)), make([]*Problem, len(w.nodes))
	err := parallel.For(ctx, len(w.nodes), func(node int) (err error) {
		if tables[node], err = w.table(node); err != nil || tables[node] == nil {
			return err
		}
		var problem *Problem
		if statuses[node], problem = w.audit(ctx, node); problem != nil && (problem.Kind == Broken || w.judge.Right(node, tables[node])) {
			audits[node] = problem
		}
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	problems := w.ailments()
	var costs []Problem
	for _, p := range slices.DeleteFunc(audits, func(p *Problem) bool { return p == nil }) {
		if p.Kind == Broken {
			problems = append(problems, *p)
		} else {
			costs = append(costs, *p)
		}
	}
	findings, count := w.judge.Explain(tables, shownProblems)
	count += len(problems) + len(costs)
	for _, f := range findings {
		problems = append(problems, Problem{problemKinds[f.Kind], w.name(f.From), w.judge.Targets[f.To].Name, f.Text})
	}
	problems = append(problems, costs...)
	return &ConvergenceError{Problems: problems[:min(len(problems), shownProblems)], Count: count}, statuses, nil
}
