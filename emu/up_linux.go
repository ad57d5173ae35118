package emu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"emu/emu/internal/namespace"
	"emu/emu/internal/parallel"
	"emu/emu/internal/relay"
	"emu/emu/internal/shape"
	"emu/emu/internal/state"
	"emu/emu/internal/wiring"
	"emu/topo"
)

// Options adjust [Up]. The zero value is ready to use.
type Options struct {
	// Timeout bounds the wait for convergence. Zero chooses one that suits the lab.
	Timeout time.Duration
	// NoWait returns as soon as the daemons are running.
	NoWait bool
	// New fails with [ErrRunning] rather than change a running lab.
	New bool
	// Progress is told how many of a stage's steps are done.
	Progress func(stage string, done, total int)
	// Notify is given warnings, and each change made to a running lab.
	Notify func(message string)
}

func (o Options) notify(format string, args ...any) {
	if o.Notify != nil {
		o.Notify(fmt.Sprintf(format, args...))
	}
}

// Up builds a lab and returns once its routes are right. If the lab is running
// already, Up changes only what differs from the topology, faults included. If
// it fails, or ctx ends, it undoes its work.
func Up(ctx context.Context, t *topo.Topology, o Options) (*Lab, error) {
	t = t.Clone()
	plan, err := t.Plan(nil)
	if err != nil {
		return nil, err
	}
	if err := checkPrivilege(); err != nil {
		return nil, err
	}
	lock, err := state.LockLab(ctx, t.Name, true)
	if err != nil {
		return nil, err
	}
	defer lock.Release()

	old, err := state.Load(t.Name)
	if errors.Is(err, fs.ErrNotExist) {
		next := newView(state.New().Successor(t, plan))
		if err := next.build(ctx, o); err != nil {
			return nil, errors.Join(err, teardown(lock, next.State))
		}
		return &Lab{t.Name}, nil
	} else if err != nil {
		return nil, err
	}
	if o.New {
		return nil, fmt.Errorf("lab %s %w", t.Name, ErrRunning)
	}
	if plan, err = t.Plan(old.Plan); err != nil {
		return nil, err
	}
	if err := update(ctx, newView(old), newView(old.Successor(t, plan)), o); err != nil {
		return nil, err
	}
	return &Lab{t.Name}, nil
}

func (v *view) build(ctx context.Context, o Options) error {
	if err := v.preflight(ctx, o, 0); err != nil {
		return err
	}
	if err := v.realise(ctx, o); err != nil || !v.needsRelay() {
		return err
	}
	// The rush of the start is no part of the user's experiment.
	return relay.ResetStats(ctx, v.dir())
}

func (v *view) realise(ctx context.Context, o Options) error {
	if err := v.apply(ctx, job{nodes: v.everyNode(), whole: true, progress: o.Progress}); err != nil || o.NoWait {
		return err
	}
	if i := slices.IndexFunc(v.Plan.Nodes, func(n topo.PlanNode) bool { return n.NoDaemon && len(n.Run) == 0 }); i >= 0 {
		o.notify("warning: not waiting for routes, since node %s has no daemon and nothing to run; start yours, then use `emu wait`", v.name(i))
		return nil
	}
	if o.Timeout == 0 {
		o.Timeout = v.patience()
	}
	ctx, cancel := context.WithTimeout(ctx, o.Timeout)
	defer cancel()
	err := await(ctx, func() (*view, error) { return v, nil }, o.Progress)
	if errors.As(err, new(*ConvergenceError)) {
		err = errors.Join(err, v.lastWords())
	}
	return err
}

func update(ctx context.Context, old, next *view, o Options) error {
	if err := next.preflight(ctx, o, len(old.Plan.Nodes)); err != nil {
		return err
	}
	before, err := old.observe(ctx)
	if err != nil {
		return err
	}
	if err := next.realise(ctx, o); err != nil {
		return errors.Join(err, rollBack(context.WithoutCancel(ctx), next, before))
	}
	for _, change := range differences(before, next) {
		o.notify("%s", change)
		next.note(change)
	}
	return nil
}

// rollBack returns to an earlier state, and to the faults that it had.
func rollBack(ctx context.Context, failed *view, before *world) error {
	back := newView(failed.Successor(before.Topology, before.Plan))
	back.Cut, back.Stopped = before.Cut, before.Stopped
	err := back.apply(ctx, job{nodes: back.everyNode(), whole: true})
	for i, link := range back.Plan.Links {
		if err == nil && before.links[i] == LinkDown {
			err = back.switchEnd(link.Ends[0], false)
		}
	}
	if err != nil {
		return fmt.Errorf("the lab could not be put back as it was: %w", err)
	}
	return errors.New("the lab has been put back as it was")
}

// preflight finds what would stop the plan, before anything is changed.
func (v *view) preflight(ctx context.Context, o Options, running int) error {
	for _, warning := range v.Plan.Warnings {
		o.notify("warning: %s", warning)
	}
	err := parallel.For(ctx, len(v.Plan.Nodes), func(i int) error {
		node := v.Plan.Nodes[i]
		n, err := namespace.Open(node.Netns, v.Mark)
		if err == nil {
			n.Close()
		} else if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return wiring.CheckName(v.Plan.Name, node)
	})
	if err != nil && ctx.Err() == nil {
		return fmt.Errorf("%w; give the lab another name with --lab", err)
	} else if err != nil {
		return err
	}
	if err := cmp.Or(v.chooseBackend(), v.chooseEngine()); err != nil {
		return err
	}
	return v.checkLimits(len(v.Plan.Nodes) - running)
}

func (v *view) needsBackend() bool {
	return slices.ContainsFunc(v.Plan.Links, func(l topo.PlanLink) bool { return shape.NeedsBackend(l.Shaping) })
}

func (v *view) chooseBackend() (err error) {
	if v.Backend == "" && v.needsBackend() {
		v.Backend, err = shape.Detect()
	}
	return err
}

// patience is a time that a healthy lab converges well within.
func (v *view) patience() time.Duration {
	nodes, routing := time.Duration(len(v.Plan.Nodes)), v.Plan.Routing
	// RIP takes a fifteenth of an interval a hop, and may have to count to infinity.
	steps := time.Duration(0)
	if routing.Protocol == topo.RIP {
		steps = nodes + time.Duration(min(routing.Infinity/v.Plan.MetricUnit, 10_000))
	}
	if routing.Horizon == topo.SplitHorizon {
		steps *= 30 // a distance that is no longer mentioned must time out
	}
	return 30*time.Second + (10+steps/10)*routing.Interval + 10*v.longestDelay() + nodes*nodes*200*time.Microsecond
}

// longestDelay bounds the one-way delay of any path.
func (v *view) longestDelay() (total time.Duration) {
	for _, link := range v.Plan.Links {
		total += link.Shaping.Delay + link.Shaping.Jitter
	}
	return total
}
