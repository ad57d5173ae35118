package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"emu/emu/internal/reconcile"
	"emu/emu/internal/spec"
	"emu/emu/internal/state"
	"emu/emu/internal/verdict"
	"emu/topo"
)

// ErrRunning means that a new lab was asked for under the name of a running one.
var ErrRunning = errors.New("is running already")

// Options are those of emu.Up, which describes them.
type Options struct {
	Timeout  time.Duration
	NoWait   bool
	New      bool
	Pull     bool
	Machines int
	Slurm    []string
	Progress func(stage string, done, total int)
	Notify   func(message string)
}

func (o Options) notify(message string) {
	if o.Notify != nil {
		o.Notify(message)
	}
}

// Up builds a lab, or changes what differs in a running one. If it fails, it undoes its work.
func Up(ctx context.Context, t *topo.Topology, o Options) error {
	if os.Getenv("EMU_PACKED") == "1" {
		t.Routing.Packed = true
	}
	plan, err := t.Plan(nil)
	if err != nil {
		return err
	}
	if o.Machines == 0 && len(o.Slurm) > 0 {
		return errors.New("options for Slurm need --machines")
	}
	if err := reconcile.CheckPrivilege(); err != nil {
		return err
	}
	if o.Pull {
		if err := pullImages(ctx, t, o); err != nil {
			return err
		}
	}
	if slices.ContainsFunc(t.Nodes, func(n topo.Node) bool { return n.PreferredImage != "" }) {
		if err := preferImages(ctx, t, o); err != nil {
			return err
		}
		plan, err = t.Plan(nil)
		if err != nil {
			return err
		}
	}
	lock, err := state.LockLab(ctx, t.Name, true)
	if err != nil {
		return err
	}
	defer lock.Release()

	old, err := state.Load(t.Name)
	if errors.Is(err, fs.ErrNotExist) {
		s := newSnapshot(state.New().Successor(t, plan))
		if err := s.build(ctx, o); err != nil {
			return errors.Join(err, s.tearDown(lock))
		}
		return nil
	} else if err != nil {
		return err
	}
	if o.New {
		return fmt.Errorf("lab %s %w", t.Name, ErrRunning)
	}
	running := newSnapshot(old)
	if err := running.checkMachines(o); err != nil {
		return err
	}
	next, dropped, err := running.successor(t, plan)
	if err != nil {
		return err
	}
	return update(ctx, running, next, dropped, o)
}

// build makes a new lab. The caller removes what a failure leaves.
func (s *Snapshot) build(ctx context.Context, o Options) error {
	if err := s.spread(ctx, o); err != nil {
		return err
	}
	if err := s.preflight(ctx, o, reconcile.Growth{}); err != nil {
		return err
	}
	if err := s.realise(ctx, o, s.scripted()); err != nil {
		return err
	}
	if !s.Machine.UsesRelay() {
		return nil
	}
	// The rush of the start is no part of the user's experiment.
	return s.Machine.ResetRelayStats(ctx)
}

// update changes a running lab from old to next, and puts it back if that fails.
// dropped says in words which guests next lacks.
func update(ctx context.Context, old, next *Snapshot, dropped []string, o Options) error {
	if err := next.preflight(ctx, o, old.load()); err != nil {
		return err
	}
	before, err := old.condition(ctx)
	if err != nil {
		return err
	}
	drifts, err := old.Machine.Drift(ctx, before.Observed, before.Compared, spec.Cosmetic)
	if err != nil {
		return err
	}
	if err := old.endDirectServices(); err != nil {
		return err
	}
	if err := next.realise(ctx, o, spec.Comparison{Nodes: next.EveryNode()}); err != nil {
		if undoErr := restore(context.WithoutCancel(ctx), next.State, old, before); undoErr != nil {
			return errors.Join(err, fmt.Errorf("the lab could not be put back as it was: %w", undoErr))
		}
		return errors.Join(err, errors.New("the lab has been put back as it was"))
	}
	for _, change := range slices.Concat(dropped, changes(old, before.Observation, next), next.Machine.FileChanges(before.files), repairs(before.Observation, drifts)) {
		o.notify(change)
		next.note(change)
	}
	return next.Machine.SettleFiles()
}

// scripted covers the nodes that run a user's commands. Nothing else can have drifted in a new lab.
func (s *Snapshot) scripted() (scope spec.Comparison) {
	for i, node := range s.Specs.Nodes {
		if node.Program != nil || node.Container != nil {
			scope.Nodes = append(scope.Nodes, i)
		}
	}
	return scope
}

// realise applies the whole of the specs, and waits for the routes and the services.
func (s *Snapshot) realise(ctx context.Context, o Options, compared spec.Comparison) error {
	if err := s.apply(ctx, spec.Scope{Whole: true, Revive: s.EveryNode()}, o.Progress); err != nil {
		return err
	}
	if o.NoWait {
		return s.checkDaemons()
	}
	programs := s.watchPrograms()
	if err := s.awaitRoutes(ctx, o, compared, programs); err != nil {
		return err
	}
	if err := s.awaitServices(ctx, o); err != nil {
		return err
	}
	return programs.check(ctx)
}

// awaitRoutes also waits until nothing in compared has drifted.
func (s *Snapshot) awaitRoutes(ctx context.Context, o Options, compared spec.Comparison, programs programWatch) error {
	idle := slices.IndexFunc(s.Specs.Nodes, func(n spec.Node) bool { return n.Routing == spec.ForeignDaemon && n.Program.Script == "" })
	if idle >= 0 && s.Expected() != topo.ExpectNone {
		o.notify(fmt.Sprintf("warning: not waiting for routes, since node %s has no daemon and nothing to run; start yours, then use `emu wait`", s.NodeName(idle)))
		return nil
	}
	bounded, cancel := context.WithTimeout(ctx, cmp.Or(o.Timeout, verdict.Timeout(s.Network)))
	defer cancel()
	subject := s.Subject()
	if s.Expected() == topo.ExpectNone {
		// What a manual node's script does to its interfaces is then the lab's design.
		compared.Nodes = slices.DeleteFunc(slices.Clone(compared.Nodes), func(node int) bool { return s.Nodes[node].Manual })
	}
	subject.Compared = compared
	var ended error
	err := verdict.Wait(bounded, func() (verdict.Subject, error) {
		ended = programs.check(context.WithoutCancel(ctx))
		return subject, ended
	}, o.Progress)
	if wrong, ok := errors.AsType[*verdict.ConvergenceError](err); ok && ended == nil {
		var suspects []string
		for _, problem := range wrong.Problems {
			suspects = append(suspects, problem.Node)
		}
		return errors.Join(err, errors.New(s.LogTails(suspects)+"to keep the lab and look into it, use --no-wait"))
	}
	return err
}

// checkDaemons fails if one has died. The verdict would excuse it, and judge the lab without its router.
func (s *Snapshot) checkDaemons() error {
	pids, err := s.Machine.DaemonPIDs()
	if err != nil {
		return err
	}
	for i, node := range s.Specs.Nodes {
		if node.Daemon != nil && !node.Stopped && pids[i] == 0 {
			return s.withLogTail(i, fmt.Sprintf("the daemon of node %s died while the lab was coming up", node.Name))
		}
	}
	return nil
}
