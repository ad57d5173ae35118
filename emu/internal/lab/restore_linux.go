package lab

import (
	"context"

	"emu/emu/internal/spec"
	"emu/emu/internal/state"
	"emu/emu/internal/verdict"
)

// restore rebuilds a lab, whose state is now current, as it was wanted in old and
// as it was found: with the same interfaces down and the same daemons dead.
func restore(ctx context.Context, current *state.State, old *Snapshot, found *verdict.Observation) error {
	saved := current.Successor(old.State.Topology, old.Plan)
	saved.Cut = old.State.Cut
	saved.Stopped = old.State.Stopped
	for _, link := range old.Links {
		for _, end := range link.Ends {
			if !found.Observed.Nodes[end.Node].Interfaces[end.Index].Up {
				saved.Lowered = append(saved.Lowered, end.Index)
			}
		}
	}
	s := newSnapshot(saved)
	for node, state := range found.NodeStates {
		want := &s.Specs.Nodes[node]
		if state == verdict.NodeDead || state == verdict.NodeMissing {
			want.Daemon = nil
		}
		if want.Routing == spec.ForeignDaemon && found.Observed.Nodes[node].PID == 0 {
			want.Routing = spec.Static // which keeps a script that has ended from being run again
		}
	}
	if err := s.apply(ctx, spec.Scope{Whole: true, Revive: s.EveryNode()}, nil); err != nil {
		return err
	}
	old.State = saved
	old.specify()
	return nil
}

// addWire gives a lab of direct veth pairs its wire, and keeps its faults. It does
// nothing to other labs.
func (s *Snapshot) addWire(ctx context.Context) error {
	if !s.State.Direct() {
		return nil
	}
	found, err := s.Subject().Observe(ctx)
	if err != nil {
		return err
	}
	if err := s.Machine.CheckWire(); err != nil {
		return err
	}
	if err := s.endDirectRelay(); err != nil {
		return err
	}
	return restore(context.WithoutCancel(ctx), s.State, s, found)
}

func (s *Snapshot) endDirectRelay() error {
	if !s.State.Direct() {
		return nil
	}
	return s.Machine.EndDirectRelay()
}
