package lab

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"emu/dvd"
	"emu/emu/internal/cluster"
	"emu/emu/internal/kind"
	"emu/emu/internal/network"
	"emu/emu/internal/reconcile"
	"emu/emu/internal/spec"
	"emu/emu/internal/state"
	"emu/emu/internal/verdict"
)

// ErrNoLab means that the lab asked for is not running.
var ErrNoLab = errors.New("no lab is running")

// Snapshot is a lab's saved state, read once for one operation, with all that follows from it.
type Snapshot struct {
	*network.Network
	State   *state.State
	Specs   *spec.Lab
	Machine Machine
	// Local is this machine, which alone has guests and containers. It is Machine unless the lab is on a cluster.
	Local *reconcile.Machine
}

func newSnapshot(saved *state.State) *Snapshot {
	s := &Snapshot{State: saved}
	s.specify()
	return s
}

// specify works out the network, the specs and the machine. It must follow each change of the state.
func (s *Snapshot) specify() {
	s.Network = network.New(s.State.Plan)
	s.Specs = spec.New(&s.State.Wanted, s.Network, kind.Complete)
	s.Local = reconcile.New(s.Specs)
	s.Machine = s.Local
	if s.State.Cluster != nil {
		s.Machine = cluster.NewMachine(&s.State.Wanted, s.Specs)
	}
}

func gone(name string) error { return fmt.Errorf("%w under the name %q", ErrNoLab, name) }

// Load reads a lab without locking it.
func Load(name string) (*Snapshot, error) {
	saved, err := state.Load(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, gone(name)
	} else if err != nil {
		return nil, err
	}
	return newSnapshot(saved), nil
}

// Change runs f with the lab locked.
func Change(ctx context.Context, name string, f func(*Snapshot) error) error {
	lock, err := state.LockLab(ctx, name, false)
	if errors.Is(err, fs.ErrNotExist) {
		return gone(name)
	} else if err != nil {
		return err
	}
	defer lock.Release()
	s, err := Load(name)
	if err != nil {
		return err
	}
	return f(s)
}

// Subject is the lab as the verdict takes it.
func (s *Snapshot) Subject() verdict.Subject {
	subject := verdict.Subject{
		Network: s.Network, Specs: s.Specs, Machine: s.Machine, Cut: s.State.CutLinks(), CutFrom: s.State.CutFrom, Unfinished: s.State.Unfinished,
		NeedsWireProcess: len(s.Links) > 0, UsesRelay: s.Machine.UsesRelay(),
	}
	if s.State.Direct() {
		subject.UsesRelay = s.State.Backend == spec.Relay && s.State.NeedsBackend()
		subject.NeedsWireProcess = subject.UsesRelay
	} else { // the specs do not describe a lab of direct pairs
		subject.Compared = spec.Comparison{Nodes: s.EveryNode(), Wire: true}
	}
	return subject
}

// Journal is the folder that holds the events of commands.
func (s *Snapshot) Journal() dvd.Dir { return dvd.Dir(state.Dir(s.Name)) }

// note records an action among the lab's events. Its failure, on a full disk,
// must not undo the action.
func (s *Snapshot) note(text string) { _ = s.Journal().Note(context.Background(), text) }

// apply saves the state, then makes the machine match it. The lab must be locked.
func (s *Snapshot) apply(ctx context.Context, scope spec.Scope, progress spec.Progress) error {
	// Only the whole scope can finish what an interrupted command began.
	stillUnfinished := s.State.Unfinished && !scope.Whole
	s.State.Unfinished = true
	if err := s.State.Save(); err != nil {
		return err
	}
	if err := s.Machine.Apply(ctx, scope, progress); err != nil {
		return err
	}
	s.State.Unfinished = stillUnfinished
	if scope.Whole {
		s.State.Reached()
	}
	return s.State.Save()
}
