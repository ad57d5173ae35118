package emu

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"os/exec"

	"emu/emu/internal/namespace"
	"emu/emu/internal/parallel"
	"emu/emu/internal/process"
	"emu/emu/internal/state"
	"emu/emu/internal/wiring"
	"emu/topo"
)

// Down removes all that the lab made, and ends the commands started through
// it. A lab that has gone already is no error. Only the wait for another
// command on the same lab can be cancelled.
func (l *Lab) Down(ctx context.Context) error {
	lock, err := state.LockLab(ctx, l.name, false)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer lock.Release()
	s, err := state.Load(l.name)
	if errors.Is(err, fs.ErrNotExist) {
		return lock.Erase() // nothing is made before the state is saved
	} else if err != nil {
		return err
	}
	return teardown(lock, s)
}

// teardown keeps the state until all else has gone, so it can be run again.
func teardown(lock *state.Lock, s *state.State) error {
	if !s.Unfinished {
		s.Unfinished = true
		_ = s.Save() // so that a half-removed lab is not called converged; a full disk must not stop the removal
	}
	// An engine that has failed must not keep the rest of the lab alive.
	var containers error
	if s.Engine != "" {
		containers = (&view{State: s}).containers().RemoveExcept(nil)
	}
	// The second look finds a process that a killed command had only begun to start.
	endAll := func() error { return process.End(s.Mark, func(process.Owner) bool { return true }) }
	if err := endAll(); err != nil {
		return err
	}
	if err := errors.Join((&view{State: s}).removeNodes(s.AllNodes()), endAll()); err != nil {
		return err
	}
	if containers != nil && !errors.Is(containers, exec.ErrNotFound) {
		return containers
	}
	return lock.Erase()
}

// removeNodes deletes namespaces, which takes their links with them.
func (v *view) removeNodes(nodes []topo.PlanNode) error {
	failures := make([]error, len(nodes))
	_ = parallel.For(context.Background(), len(nodes), func(i int) error {
		failures[i] = errors.Join(
			namespace.Remove(nodes[i].Netns, v.Mark),
			wiring.WithdrawName(v.Plan.Name, nodes[i]),
			os.RemoveAll(string(v.daemonDir(nodes[i].Name))),
		)
		return nil // one failure must not leave the rest behind
	})
	return errors.Join(failures...)
}
