package lab

import (
	"context"
	"fmt"
	"slices"

	"emu/emu/internal/cluster"
	"emu/emu/internal/reconcile"
	"emu/emu/internal/spec"
	"emu/emu/internal/state"
	"emu/topo"
)

// preflight finds what would stop the lab, before anything is changed. The machine
// already carries a load that the lab will take the place of.
func (s *Snapshot) preflight(ctx context.Context, o Options, replaced reconcile.Growth) error {
	for _, warning := range s.Warnings {
		o.notify("warning: " + warning)
	}
	if err := s.Machine.CheckNames(ctx); err != nil {
		return err
	}
	if err := s.Machine.CheckSuites(); err != nil {
		return err
	}
	engine, err := s.Machine.ChooseEngine()
	if err != nil {
		return err
	}
	s.State.Engine = engine
	if err := s.prepareWire(); err != nil {
		return err
	}
	if err := s.Machine.ReadSources(); err != nil {
		return err
	}
	if err := s.ShipFolder(s.State.Topology.Dir, o); err != nil {
		return err
	}
	growth := s.load()
	growth.Nodes -= replaced.Nodes
	growth.Routers -= replaced.Routers
	growth.Packed = min(growth.Packed, growth.Routers)
	if growth.Nodes <= 0 {
		return nil
	}
	return s.checkGrowth(growth, o)
}

// largeLab is how many daemons are worth packing.
const largeLab = 500

// checkGrowth fails if the lab will not fit, and suggests packing it where that helps.
func (s *Snapshot) checkGrowth(growth reconcile.Growth, o Options) error {
	packed := growth
	packed.Packed = min(s.Specs.Daemons(), growth.Routers)
	err := s.Machine.CheckLimits(growth)
	switch {
	case s.Specs.Packed:
	case err != nil && s.Machine.CheckLimits(packed) == nil:
		return fmt.Errorf("%w, or --packed, with which the lab fits", err)
	case err == nil && packed.Packed >= largeLab:
		o.notify(fmt.Sprintf("%d routers would come up sooner, and in half the memory, with --packed", packed.Packed))
	}
	return err
}

// prepareWire chooses a backend if the state needs one and has none, works out
// the specs again, and checks that the wire can be made.
func (s *Snapshot) prepareWire() error {
	if s.State.Backend == "" && s.State.NeedsBackend() {
		backend, err := s.Machine.ChooseBackend()
		if err != nil {
			return err
		}
		s.State.Backend = backend
	}
	s.specify()
	return s.Machine.CheckWire()
}

// load is what the lab takes of its machine. It estimates the routes of a router by the first router's.
func (s *Snapshot) load() reconcile.Growth {
	load := reconcile.Growth{Nodes: len(s.Nodes)}
	if s.Specs.Packed {
		load.Packed = s.Specs.Daemons()
	}
	paths := s.Paths(nil)
	first := max(0, slices.IndexFunc(s.Nodes, func(n topo.PlanNode) bool { return n.Routes() }))
	for node := range s.Nodes {
		if s.Specs.Nodes[node].Routing != spec.Static {
			load.Routers++
		}
		if _, reachable := paths.Cost(first, node); reachable && s.Nodes[node].OwnsAddress() {
			load.Routes++
		}
	}
	return load
}

// CheckDaemons fails if a routing suite that a topology needs is not installed.
func CheckDaemons(t *topo.Topology) error {
	plan, err := t.Plan(nil)
	if err != nil {
		return err
	}
	return newSnapshot(state.New().Successor(t, plan)).Machine.CheckSuites()
}

// ShipFolder lets commands run in a folder on every machine of a cluster. A lab on one machine needs nothing.
func (s *Snapshot) ShipFolder(dir string, o Options) error {
	spread, ok := s.Machine.(*cluster.Machine)
	if !ok {
		return nil
	}
	return spread.ShipFolder(dir, o.notify)
}
