package lab

import (
	"context"
	"slices"

	"emu/emu/internal/reconcile"
	"emu/emu/internal/spec"
	"emu/emu/internal/state"
	"emu/emu/internal/verdict"
	"emu/topo"
)

// condition is how a lab was found before a change.
type condition struct {
	*verdict.Observation
	// endedScripts holds, by node, the outcomes of the scripts that were over.
	endedScripts map[int]spec.Outcome
	files        reconcile.Files
}

func (s *Snapshot) condition(ctx context.Context) (found condition, err error) {
	found.Observation, err = s.Subject().Observe(ctx)
	if err != nil {
		return found, err
	}
	found.files, err = s.Machine.PlacedFiles()
	if err != nil {
		return found, err
	}
	found.endedScripts, err = s.Machine.EndedScripts()
	return found, err
}

// restore rebuilds a lab, whose state is now current, as it was wanted in old and
// as it was found: with the same interfaces down, daemons dead and scripts over.
func restore(ctx context.Context, current *state.State, old *Snapshot, found condition) error {
	saved := current.Successor(old.State.Topology, old.Plan)
	saved.KeepFaults(&old.State.Wanted)
	saved.Guests = old.State.Guests
	for _, link := range old.Links {
		for _, end := range link.Ends {
			if !found.Observed.Nodes[end.Node].Interfaces[end.Index].Up {
				saved.Lowered = append(saved.Lowered, end.Index)
			}
		}
	}
	for node, was := range found.NodeStates {
		if was == verdict.NodeDead || was == verdict.NodeMissing {
			saved.LeftDead = append(saved.LeftDead, old.NodeName(node))
		}
	}
	var leftEnded []int
	for node := range found.endedScripts {
		want := &old.Specs.Nodes[node]
		wasRemoved := !slices.ContainsFunc(current.Plan.Nodes, func(n topo.PlanNode) bool { return n.Name == want.Name })
		// A node that is made again needs its script to set it up, unless that is a routing daemon.
		if !wasRemoved || want.Routing == spec.ForeignDaemon {
			leftEnded = append(leftEnded, node)
			saved.LeftEnded = append(saved.LeftEnded, want.Name)
		}
	}
	s := newSnapshot(saved)
	s.Machine.RestoreFiles(found.files)
	for _, node := range leftEnded {
		if err := s.Machine.LeaveScriptEnded(node, found.endedScripts[node]); err != nil {
			return err
		}
	}
	if err := s.apply(ctx, spec.Scope{Whole: true, Revive: s.EveryNode()}, nil); err != nil {
		return err
	}
	old.State = saved
	old.specify()
	return s.Machine.SettleFiles()
}
