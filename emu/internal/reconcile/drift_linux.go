package reconcile

import (
	"context"
	"errors"
	"slices"
	"time"

	"emu/emu/internal/namespace"
	"emu/emu/internal/parallel"
	"emu/emu/internal/spec"
)

// wireTimeout is how long the wire's process may take to answer before it counts as frozen.
const wireTimeout = 3 * time.Second

// Drift lists the differences from the specs that do at least some harm. What
// [Machine.Observe] shows is left out: links that are down, and all that is missing or dead.
func (m *Machine) Drift(ctx context.Context, observed *spec.Observed, scope spec.Comparison, least spec.Harm) ([]spec.Drift, error) {
	ends := map[int]spec.ObservedInterface{}
	for _, node := range observed.Nodes {
		for index, iface := range node.Interfaces {
			ends[index] = iface
		}
	}
	found := make([][]spec.Drift, len(scope.Nodes))
	err := parallel.For(ctx, len(scope.Nodes), func(i int) error {
		want := &m.lab.Nodes[scope.Nodes[i]]
		err := m.enter(scope.Nodes[i], func(n *namespace.Namespace) error {
			differences, err := m.compareAll(n, want, ends, least)
			for _, d := range differences {
				if d.harm >= least && (!d.upDown || d.index == spec.Loopback) {
					found[i] = append(found[i], spec.Drift{Node: want.Name, Text: d.text, Harm: d.harm, Mendable: d.mend != nil})
				}
			}
			return err
		})
		if errors.Is(err, spec.ErrMissing) {
			return nil
		}
		return err
	})
	if err != nil || !scope.Wire {
		return slices.Concat(found...), err
	}
	wire, err := m.wireDrift(ctx, observed)
	return append(wire, slices.Concat(found...)...), err
}

// compareAll finds a node's differences of every sort. ends holds the ends of all cables, by index.
func (m *Machine) compareAll(n *namespace.Namespace, want *spec.Node, ends map[int]spec.ObservedInterface, least spec.Harm) ([]difference, error) {
	have, err := readNode(n, want)
	if err != nil {
		return nil, err
	}
	have.ends = ends
	settings, settingsErr := compareSysctls(n, m.settingsOf(want, have.links), least)
	neighbours, neighboursErr := have.compareNeighbours(n, want)
	queues, queuesErr := have.findDrops(n, want)
	return slices.Concat(settings, have.compare(want), have.findDuplicates(want), neighbours, queues), errors.Join(settingsErr, neighboursErr, queuesErr)
}

func (m *Machine) wireDrift(ctx context.Context, observed *spec.Observed) (drifts []spec.Drift, err error) {
	if observed.WirePID != 0 && m.wireIsFrozen(ctx) {
		drifts = append(drifts, spec.Drift{Text: "the wire's process does not answer", Harm: spec.Breaks, Mendable: true})
	}
	found, err := m.wire.Drift(ctx, m.lab.Wire)
	for _, d := range found {
		// The rest of a cable that has lost an end carries nothing anyway.
		if d.Cable == 0 || m.isWhole(d.Cable, observed) {
			drifts = append(drifts, spec.Drift{Text: d.Text, Harm: spec.Breaks, Mendable: true})
		}
	}
	return drifts, err
}

func (m *Machine) isWhole(cable int, observed *spec.Observed) bool {
	cables := m.lab.Wire.Cables
	for _, plug := range cables[slices.IndexFunc(cables, func(c spec.Cable) bool { return c.ID == cable })].Plugs {
		node := slices.IndexFunc(m.lab.Nodes, func(n spec.Node) bool { return n.Name == plug.Node })
		if _, exists := observed.Nodes[node].Interfaces[plug.Index]; !exists {
			return false
		}
	}
	return true
}

func (m *Machine) wireIsFrozen(ctx context.Context) bool {
	asking, cancel := context.WithTimeout(ctx, wireTimeout)
	defer cancel()
	_, err := m.wire.Stats(asking)
	return err != nil && ctx.Err() == nil
}

// endFrozenWire makes way for a new process, since every later step would wait for this one.
func (j *job) endFrozenWire(ctx context.Context) error {
	if pid, err := j.wire.PID(); err != nil || pid == 0 || !j.wireIsFrozen(ctx) {
		return err
	}
	return j.wire.End()
}
