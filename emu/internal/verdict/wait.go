package verdict

import (
	"context"
	"errors"
	"slices"
	"time"

	"emu/emu/internal/network"
	"emu/emu/internal/pause"
	"emu/emu/internal/spec"
	"emu/topo"
)

// Timeout is a time that a healthy lab converges well within.
func Timeout(n *network.Network) time.Duration {
	nodes := time.Duration(len(n.Nodes))
	// RIP takes a fifteenth of an interval a hop, and may have to count to infinity.
	steps := time.Duration(0)
	if n.Routing.Protocol == topo.RIP {
		steps = nodes + time.Duration(min(n.Routing.Infinity/n.MetricUnit, 10_000))
	}
	if n.Routing.Horizon == topo.SplitHorizon {
		steps *= 30 // a distance that is no longer mentioned must time out
	}
	base := 30 * time.Second
	if slices.ContainsFunc(n.Nodes, func(node topo.PlanNode) bool { return node.STP }) {
		base += 15 * time.Second // a spanning tree forgets a root, then listens and learns
	}
	return base + (10+steps/10)*n.Routing.Interval + 10*n.LongestDelay() + nodes*nodes*200*time.Microsecond
}

// waiter is one call of Wait.
type waiter struct {
	load     func() (Subject, error)
	progress spec.Progress
	// suspect is the node that was last found wrong.
	suspect int
}

// Wait returns once a lab has converged. If ctx reaches its deadline first, the error
// is a [*ConvergenceError]. It calls load for each look, since the lab may be changed meanwhile.
func Wait(ctx context.Context, load func() (Subject, error), progress spec.Progress) error {
	w := &waiter{load: load, progress: progress}
	for ctx.Err() == nil {
		converged, err := w.round(ctx)
		if converged {
			return nil
		}
		if err != nil && ctx.Err() == nil && !errors.Is(err, spec.ErrMissing) {
			return err
		}
	}
	if !errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return context.Cause(ctx)
	}
	return w.explain(context.WithoutCancel(ctx))
}

func (w *waiter) observe(ctx context.Context) (*Observation, error) {
	subject, err := w.load()
	if err != nil {
		return nil, err
	}
	return subject.Observe(ctx)
}

// round looks at the whole lab once. That takes the processor from the daemons,
// so for a while afterwards only the node that was wrong is watched.
func (w *waiter) round(ctx context.Context) (converged bool, err error) {
	began := time.Now()
	o, err := w.observe(ctx)
	sound := err == nil && len(o.labProblems()) == 0
	if sound {
		converged, err = w.sweep(ctx, o)
	}
	if converged { // only now is the full comparison worth its cost
		var drifts []spec.Drift
		drifts, err = o.drift(ctx, spec.Breaks)
		sound = err == nil && len(drifts) == 0 && ctx.Err() == nil
	}
	if converged && sound {
		return true, nil
	}
	took := time.Since(began)
	pause.For(ctx, time.Millisecond)
	if err != nil {
		return false, err
	}
	w.progress.Report("routes", 0, 0)
	if sound {
		w.watchSuspect(ctx, o, max(20*took, 50*time.Millisecond))
	} else {
		pause.For(ctx, 3*took)
	}
	return false, nil
}

// sweep checks every node, from the suspect on, and stops at one that is wrong.
func (w *waiter) sweep(ctx context.Context, o *Observation) (bool, error) {
	rulings, err := o.rulings(ctx, o.lazyTables(), w.suspect, true)
	for _, r := range rulings {
		if !r.isRight() {
			w.suspect = r.Node
			return false, nil
		}
	}
	return err == nil, err
}

// watchSuspect polls the suspect until it is right, or the limit has passed. The
// quickest look tells what one costs, since the others have also waited for a processor.
func (w *waiter) watchSuspect(ctx context.Context, o *Observation, limit time.Duration) {
	start, quickest := time.Now(), limit
	for ctx.Err() == nil && time.Since(start) < limit {
		began := time.Now()
		r, err := o.ruling(ctx, o.lazyTables(), w.suspect, true)
		if r.isRight() || err != nil {
			return
		}
		quickest = min(quickest, time.Since(began))
		// Looks should take a tenth of a processor at most, and grow rarer as the wait goes on.
		waited := time.Since(start)
		interval := max(2*time.Millisecond, 10*quickest, waited/25)
		pause.For(ctx, min(interval, 4*waited, time.Second/4))
	}
}

// explain says what is still wrong, if anything is.
func (w *waiter) explain(ctx context.Context) error {
	o, err := w.observe(ctx)
	if err != nil {
		return err
	}
	verdict, _, err := o.Examine(ctx)
	if err != nil || verdict.Count == 0 {
		return err
	}
	return verdict
}
