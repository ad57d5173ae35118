package emu

import (
	"context"
	"errors"
	"io/fs"
	"os"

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
	if err := process.End(s.Mark, func(process.Owner) bool { return true }); err != nil {
		return err
	}
	if err := (&view{State: s}).removeNodes(s.AllNodes()); err != nil {
		return err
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
