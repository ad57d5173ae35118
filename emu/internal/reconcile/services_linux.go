package reconcile

import (
	"context"
	"os"

	"emu/emu/internal/namespace"
	"emu/emu/internal/process"
	"emu/emu/internal/program"
	"emu/emu/internal/state"
	"emu/emu/internal/view"
)

// Slot 0 is the wire's. Each node has one in the block of daemons, one in that of runners, and one in that of inits.
// The packs have the last block.
const (
	firstRunnerSlot process.Slot = 1 << 16
	firstInitSlot   process.Slot = 2 << 16
	firstPackSlot   process.Slot = 3 << 16
)

func (m *Machine) daemonSlot(node int) process.Slot { return process.Slot(m.lab.Nodes[node].Number) }

func thisHost() view.Host {
	host := view.Host{EtcNetns: state.EtcNetns, Rootless: process.IsRootless(), Kept: []string{state.Root, namespace.Dir}}
	if host.Rootless {
		host.Kept = append(host.Kept, process.RootlessLink, os.Getenv(process.RootlessVariable))
	}
	return host
}

func (m *Machine) programs(node int) program.Node {
	want := &m.lab.Nodes[node]
	return program.Node{
		Identity: want.Identity, Lab: m.lab.Name, Mark: m.lab.Mark,
		LabDir: m.dir, Dir: m.nodeDir(want.Name), Host: thisHost(), Env: want.Env,
		Slot: firstRunnerSlot + m.daemonSlot(node), InitSlot: firstInitSlot + m.daemonSlot(node), Throwaway: want.Throwaway,
	}
}

// syncNode makes a node run what it should. It starts nothing unless revive is set.
func (m *Machine) syncNode(ctx context.Context, node int, revive bool, l *launch) error {
	want := &m.lab.Nodes[node]
	if err := m.syncDaemon(ctx, node, revive, l); err != nil {
		return err
	}
	if err := m.syncScript(node, revive); err != nil {
		return err
	}
	if want.Stopped {
		return m.flushStopped(node)
	}
	return nil
}

func (m *Machine) syncScript(node int, revive bool) error {
	if m.lab.Nodes[node].Suite != nil {
		return m.syncSuite(node, revive)
	}
	return m.programs(node).Sync(&m.lab.Nodes[node], revive)
}
