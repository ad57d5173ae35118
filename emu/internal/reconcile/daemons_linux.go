package reconcile

import (
	"context"
	"os"

	"emu/emu/internal/daemon"
	"emu/emu/internal/namespace"
	"emu/emu/internal/process"
	"emu/emu/internal/spec"
)

func (m *Machine) daemonOwner(node int) process.Owner {
	return process.Owner{Mark: m.lab.Mark, Role: process.Daemon, Node: m.lab.Nodes[node].Name}
}

// DaemonPID returns the id of a node's daemon or of its pack, or 0.
func (m *Machine) DaemonPID(node int) (int, error) { return process.Holder(m.dir, m.daemonSlot(node)) }

// DaemonPIDs is DaemonPID for every node.
func (m *Machine) DaemonPIDs() (pids []int, err error) {
	pids = make([]int, len(m.lab.Nodes))
	for _, node := range m.everyNode() {
		if m.lab.Nodes[node].Routing != spec.OwnDaemon {
			continue
		}
		pids[node], err = m.DaemonPID(node)
		if err != nil {
			return nil, err
		}
	}
	return pids, nil
}

func (m *Machine) packs() daemon.Packs {
	return daemon.Packs{LabDir: m.dir, Mark: m.lab.Mark, FirstSlot: firstPackSlot}
}

// endSpareDaemons ends the packs of a lab that is not packed, and the lone daemons of one that is.
func (j *job) endSpareDaemons(context.Context) error {
	if !j.lab.Packed {
		return j.packs().EndAll()
	}
	if !j.lab.WasUnpacked {
		return nil
	}
	return process.End(j.lab.Mark, func(o process.Owner) bool { return o.Role == process.Daemon })
}

func (m *Machine) syncDaemon(ctx context.Context, node int, revive bool, l *launch) error {
	want := &m.lab.Nodes[node]
	if l.isSpawned(node) {
		return m.startDaemon(ctx, node, l)
	}
	pid, err := m.DaemonPID(node)
	if err != nil {
		return err
	}
	running := pid != 0
	if want.Stopped || want.Daemon == nil {
		if !running {
			return nil
		}
		if err := m.endDaemon(node); err != nil {
			return err
		}
		return m.enter(node, func(n *namespace.Namespace) error { return flushRoutes(n, isOwnDaemonRoute) })
	}
	if running {
		err := m.daemonDir(node).Configure(ctx, *want.Daemon)
		if err == nil || !revive || ctx.Err() != nil {
			return err
		}
		// It is dying or frozen, or speaks another protocol.
		if err := m.endDaemon(node); err != nil {
			return err
		}
	}
	if !revive {
		return nil
	}
	return m.startDaemon(ctx, node, l)
}

func (m *Machine) startDaemon(ctx context.Context, node int, l *launch) error {
	dir := string(m.daemonDir(node))
	_, err := os.Stat(dir)
	ranBefore := err == nil
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return m.enter(node, func(n *namespace.Namespace) error {
		if ranBefore { // an earlier daemon may have left another protocol's routes
			if err := flushRoutes(n, isOwnDaemonRoute); err != nil {
				return err
			}
		}
		return l.start(ctx, node, n)
	})
}

func (m *Machine) endDaemon(node int) error {
	pid, err := m.DaemonPID(node)
	if err != nil || pid == 0 {
		return err
	}
	if process.Plays(pid, process.Pack) {
		return m.packs().Kill(m.daemonDir(node))
	}
	owner := m.daemonOwner(node)
	return process.End(m.lab.Mark, func(o process.Owner) bool { return o == owner })
}
