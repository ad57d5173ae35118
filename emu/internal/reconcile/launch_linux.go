package reconcile

import (
	"context"
	"errors"
	"sync"
	"time"

	"emu/emu/internal/daemon"
	"emu/emu/internal/namespace"
	"emu/emu/internal/process"
)

// launch starts the daemons of one job. Making cables takes a lock that the whole
// machine shares, and so only one processor. The others spawn processes meanwhile.
type launch struct {
	*Machine
	// Daemons that begin together tell each other of many routers in one packet.
	// One by one, each would send a wave through the whole network.
	gate *process.Gate
	// ensurePack holds, for each pack of a packed lab, what makes sure that it runs.
	ensurePack []func() error
	learnFirst time.Duration

	spawning sync.WaitGroup
	// spawned holds, by node, the processes that wait for their settings.
	spawned []*process.Spawned
}

// newLaunch returns one that must be closed.
func (m *Machine) newLaunch() (l *launch, err error) {
	l = &launch{Machine: m, spawned: make([]*process.Spawned, len(m.lab.Nodes))}
	if m.lab.Packed {
		for number := range daemon.PacksFor((m.lab.Daemons() + m.machines() - 1) / m.machines()) {
			l.ensurePack = append(l.ensurePack, sync.OnceValue(func() error { return m.packs().Ensure(number) }))
		}
	}
	l.gate, err = process.NewGate()
	return l, err
}

// machines counts the machines that the lab is spread over, in equal parts.
func (m *Machine) machines() int { return max(len(m.lab.Wire.Machines), 1) }

// prepare begins to spawn the processes for the daemons of some new namespaces.
// What fails is tried again, and reported, by start.
func (l *launch) prepare(ctx context.Context, nodes []int) {
	l.learnFirst = daemon.LearnFirst(len(nodes)*l.machines(), l.lab.Packed)
	if len(nodes) == 0 {
		return
	}
	for _, ensure := range l.ensurePack {
		l.spawning.Go(func() { _ = ensure() })
	}
	if l.lab.Packed {
		return
	}
	l.spawning.Go(func() {
		// Waiting processes may take half of the descriptors. Any further daemons are spawned by start.
		const descriptorsEach = 2
		room := process.ReserveDescriptors(uint64(2 * descriptorsEach * len(nodes)))
		for _, node := range nodes[:min(len(nodes), room/(2*descriptorsEach))] {
			if ctx.Err() != nil {
				return
			}
			_ = l.enter(node, func(n *namespace.Namespace) error { return l.spawn(node, n) })
		}
	})
}

func (l *launch) spawn(node int, n *namespace.Namespace) error {
	return n.Do(func() (err error) {
		l.spawned[node], err = daemon.Spawn(l.daemonOwner(node), l.dir, l.daemonDir(node), l.daemonSlot(node), l.gate)
		return err
	})
}

// isSpawned reports whether a node's process waits for its settings. Like start, it may
// be called only once spawning is over, and then for different nodes at once.
func (l *launch) isSpawned(node int) bool { return l.spawned[node] != nil }

// start returns once a node's daemon is listening.
func (l *launch) start(ctx context.Context, node int, n *namespace.Namespace) error {
	want := &l.lab.Nodes[node]
	settings := daemon.Settings{Dir: l.daemonDir(node), Config: want.Daemon, LearnFirst: l.learnFirst}
	if l.lab.Packed {
		pack := want.Number % len(l.ensurePack)
		if err := l.ensurePack[pack](); err != nil {
			return err
		}
		return l.packs().Start(ctx, pack, daemon.Member{Settings: settings, Slot: l.daemonSlot(node), Netns: n.Fd(), Gate: l.gate})
	}
	if !l.isSpawned(node) {
		if err := l.spawn(node, n); err != nil {
			return err
		}
	}
	spawned := l.spawned[node]
	l.spawned[node] = nil
	return settings.Begin(spawned)
}

// close lets the daemons begin, and ends the processes that were spawned in vain. It may be called again.
func (l *launch) close() (err error) {
	l.spawning.Wait()
	for node, spawned := range l.spawned {
		if spawned != nil {
			err = errors.Join(err, spawned.Abandon())
			l.spawned[node] = nil
		}
	}
	if l.gate != nil {
		l.gate.Open()
		l.gate = nil
	}
	return err
}
