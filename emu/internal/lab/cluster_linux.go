package lab

import (
	"context"
	"fmt"

	"emu/emu/internal/cluster"
	"emu/emu/internal/spec"
)

// NeedsOneMachine fails for a lab on a cluster. what names the thing that was asked for, as in "a guest".
func (s *Snapshot) NeedsOneMachine(what string) error {
	if s.State.Cluster == nil {
		return nil
	}
	return fmt.Errorf("lab %s was brought up with --machines, and %s needs a lab on this machine", s.Name, what)
}

// spread gets the machines of a new lab, and places its nodes on them.
func (s *Snapshot) spread(ctx context.Context, o Options) error {
	if o.Machines == 0 {
		return nil
	}
	places, err := s.Split(o.Machines)
	if err != nil {
		return err
	}
	s.State.Cluster = &spec.Cluster{Places: map[string]int{}}
	for node, machine := range places {
		s.State.Cluster.Places[s.NodeName(node)] = machine
	}
	s.specify()
	// A problem with containers is reported now, and not after the wait in the queue.
	if _, err := s.Machine.ChooseEngine(); err != nil {
		return err
	}
	// The state comes first, so that `down` finds the job even if this command is killed.
	s.State.Unfinished = true
	if err := s.State.Save(); err != nil {
		return err
	}
	request := cluster.Request{Lab: s.Name, Machines: o.Machines, Options: o.Slurm}
	s.State.Cluster.Job, s.State.Cluster.Machines, err = cluster.Start(ctx, s.State.Mark, request, o.Progress, o.notify)
	s.specify()
	return err
}

// checkMachines fails if a running lab cannot be changed as a whole on the machines asked for.
func (s *Snapshot) checkMachines(o Options) error {
	has := 0
	if s.State.Cluster != nil {
		has = len(s.State.Cluster.Machines)
	}
	if o.Machines != 0 && o.Machines != has {
		return fmt.Errorf("lab %s is running on other machines than the %d asked for; run `emu down %[1]s` first", s.Name, o.Machines)
	}
	if spread, ok := s.Machine.(*cluster.Machine); ok {
		return spread.CheckComplete()
	}
	return nil
}
