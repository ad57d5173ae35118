package reconcile

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"slices"

	"emu/dvd"
	"emu/emu/internal/namespace"
	"emu/emu/internal/parallel"
	"emu/emu/internal/process"
	"emu/emu/internal/spec"
	"emu/emu/internal/view"
)

// Remove removes all of the lab but its folder. It can be run again if it fails.
func (m *Machine) Remove() error {
	// An engine that has failed must not keep the rest of the lab alive.
	var engineErr error
	if m.lab.Engine != "" {
		engineErr = m.containers().RemoveExcept(nil)
	}
	if errors.Is(engineErr, exec.ErrNotFound) {
		engineErr = nil
	}
	endAll := func() error { return process.EndAll(m.dir, m.lab.Mark, func(process.Owner) bool { return true }) }
	if err := endAll(); err != nil {
		return err
	}
	nodes := slices.Clone(m.lab.Retired)
	for i := range m.lab.Nodes {
		nodes = append(nodes, m.lab.Nodes[i].Identity)
	}
	// The kernel empties a removed wire only later, and a guest outlives it.
	var unplugErr error
	if slices.ContainsFunc(nodes, func(n spec.Identity) bool { return namespace.IsGuest(n.Netns) }) {
		unplugErr = m.wire.Unplug(m.lab.Wire)
	}
	return errors.Join(
		unplugErr,
		namespace.Remove(m.lab.Wire.Netns, m.lab.Mark),
		m.removeNodes(nodes),
		view.RemoveAll(m.dir),
		endAll(), // finds a process that a killed command had only begun to start
		engineErr,
	)
}

// retire removes the nodes that have left the lab or must be made afresh, with their processes.
func (j *job) retire(context.Context) error {
	nodes := slices.DeleteFunc(slices.Concat(j.lab.Retired, j.lab.Remade), func(n spec.Identity) bool { return !j.Whole && n.Name != j.Leaves })
	if len(nodes) == 0 {
		return nil
	}
	err := process.EndAll(j.dir, j.lab.Mark, func(o process.Owner) bool {
		return slices.ContainsFunc(nodes, func(n spec.Identity) bool { return n.Name == o.Node })
	})
	if err != nil {
		return err
	}
	for _, node := range nodes {
		if err := j.packs().Kill(dvd.Dir(j.nodeDir(node.Name))); err != nil {
			return err
		}
	}
	return j.removeNodes(nodes)
}

// removeNodes deletes namespaces, which takes their veth pairs with them.
func (m *Machine) removeNodes(nodes []spec.Identity) error {
	failures := make([]error, len(nodes))
	_ = parallel.For(context.Background(), len(nodes), func(i int) error {
		failures[i] = errors.Join(
			namespace.Remove(nodes[i].Netns, m.lab.Mark),
			m.withdrawName(nodes[i]),
			os.RemoveAll(m.nodeDir(nodes[i].Name)),
		)
		return nil // one failure must not leave the rest behind
	})
	return errors.Join(failures...)
}
