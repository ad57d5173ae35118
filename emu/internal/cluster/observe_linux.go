package cluster

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"emu/emu/internal/spec"
	"emu/emu/internal/verdict"
)

// The calls that read the lab.

// observedPart is what one machine finds.
type observedPart struct {
	Nodes      map[int]spec.ObservedNode
	WirePID    int
	WireIsDead bool
}

var observeCall = define("observe", func(ctx context.Context, p *part, _ nothing) (observedPart, error) {
	observed, err := p.Observe(ctx)
	if err != nil {
		return observedPart{}, err
	}
	found := observedPart{Nodes: map[int]spec.ObservedNode{}, WirePID: observed.WirePID}
	found.WireIsDead = observed.WirePID == 0 && len(p.specs.Wire.Cables) > 0
	for node, seen := range observed.Nodes {
		if p.specs.IsHere(node) {
			found.Nodes[node] = seen
		}
	}
	return found, nil
})

// Observe joins what all machines find. Its WirePID is that of the first machine that has one.
// Process ids are those in each agent's PID namespace.
func (m *Machine) Observe(ctx context.Context) (*spec.Observed, error) {
	observed := &spec.Observed{Nodes: slices.Repeat([]spec.ObservedNode{{Lost: true}}, len(m.specs.Nodes))}
	if fault := m.fault(); fault != "" {
		observed.Faults = []string{fault}
		return observed, nil
	}
	parts, err := observeCall.onAll(ctx, m, nothing{})
	for _, machine := range slices.Sorted(maps.Keys(parts)) {
		part := parts[machine]
		for node, seen := range part.Nodes {
			observed.Nodes[node] = seen
		}
		observed.WirePID = cmp.Or(observed.WirePID, part.WirePID)
		if part.WireIsDead {
			observed.Faults = append(observed.Faults, fmt.Sprintf("the relay on %s is not running; `emu up` starts it", m.name(machine)))
		}
	}
	return observed, err
}

var ruleCall = define("rule", func(ctx context.Context, p *part, q verdict.Question) ([]verdict.Ruling, error) {
	subject := verdict.Subject{Network: p.network, Specs: p.specs, Machine: p.Machine, Cut: p.wanted.CutLinks(), CutFrom: p.wanted.CutFrom}
	return subject.Rule(ctx, q)
})

// Rule implements [verdict.Cluster]. It fails if a machine has been lost since the lab was observed.
func (m *Machine) Rule(ctx context.Context, q verdict.Question) (all []verdict.Ruling, _ error) {
	var found []int
	for node, seen := range q.Observed.Nodes {
		if !seen.Lost {
			found = append(found, node)
		}
	}
	machines := m.machinesOf(found)
	parts, err := ruleCall.onEach(ctx, m, machines, q)
	if err != nil {
		return nil, err
	}
	for _, machine := range machines {
		rulings, answered := parts[machine]
		if !answered {
			return nil, lostError{m.name(machine)}
		}
		all = append(all, rulings...)
	}
	return all, nil
}

type driftRequest struct {
	Observed *spec.Observed
	Scope    spec.Comparison
	Least    spec.Harm
}

var driftCall = define("drift", func(ctx context.Context, p *part, c driftRequest) ([]spec.Drift, error) {
	c.Observed.WirePID, _ = p.WirePID() // Observe has reported any failure
	return p.Drift(ctx, c.Observed, c.Scope, c.Least)
})

// Drift also names machines that answer here, and do not hear each other.
func (m *Machine) Drift(ctx context.Context, observed *spec.Observed, scope spec.Comparison, least spec.Harm) ([]spec.Drift, error) {
	machines := m.machinesOf(scope.Nodes)
	if scope.Wire {
		machines = m.everyMachine()
	}
	parts, err := driftCall.onEach(ctx, m, machines, driftRequest{observed, scope, least})
	if err != nil {
		return nil, err
	}
	drifts, err := m.tunnelDrift(ctx)
	for _, machine := range machines {
		drifts = append(drifts, parts[machine]...)
	}
	return drifts, err
}

type routesQuery struct {
	Node int
	IPv6 bool
}

var routesCall = define("routes", func(_ context.Context, p *part, q routesQuery) ([]spec.KernelRoute, error) {
	return p.Routes(q.Node, q.IPv6)
})

// Routes fetches a node's table.
func (m *Machine) Routes(node int, ipv6 bool) ([]spec.KernelRoute, error) {
	return routesCall.at(m, node, routesQuery{node, ipv6})
}

var resolutionCall = define("resolution", func(_ context.Context, p *part, node int) (spec.Resolution, error) { return p.Resolution(node) })

// Resolution asks the node's machine.
func (m *Machine) Resolution(node int) (spec.Resolution, error) {
	return resolutionCall.at(m, node, node)
}

var addressesCall = define("addresses", func(_ context.Context, p *part, node int) ([]netip.Addr, error) { return p.Addresses(node) })

// Addresses asks the node's machine.
func (m *Machine) Addresses(node int) ([]netip.Addr, error) { return addressesCall.at(m, node, node) }

var outcomeCall = define("outcome", func(_ context.Context, p *part, node int) (spec.Outcome, error) { return p.Outcome(node) })

// Outcome knows of no program on a lost machine.
func (m *Machine) Outcome(node int) (spec.Outcome, error) {
	if m.specs.Nodes[node].Program == nil {
		return spec.Outcome{}, nil
	}
	return unlessLost(outcomeCall.at(m, node, node))
}

// unlessLost takes the zero value as a lost machine's answer.
func unlessLost[T any](value T, err error) (T, error) {
	if isLost(err) {
		return value, nil
	}
	return value, err
}

var daemonPIDCall = define("daemon-pid", func(_ context.Context, p *part, node int) (int, error) { return p.DaemonPID(node) })

// DaemonPID is 0 on a lost machine.
func (m *Machine) DaemonPID(node int) (int, error) {
	return unlessLost(daemonPIDCall.at(m, node, node))
}

var daemonPIDsCall = define("daemon-pids", func(_ context.Context, p *part, _ nothing) ([]int, error) { return p.DaemonPIDs() })

// DaemonPIDs takes one call to each machine.
func (m *Machine) DaemonPIDs() ([]int, error) {
	parts, err := daemonPIDsCall.onAll(context.Background(), m, nothing{})
	pids := make([]int, len(m.specs.Nodes))
	for node := range pids {
		if part := parts[m.machineOf(node)]; part != nil {
			pids[node] = part[node]
		}
	}
	return pids, err
}

var awaitRemovalCall = action("await-removal", func(ctx context.Context, p *part, node int) error {
	p.AwaitRemoval(ctx, node)
	return nil
})

// AwaitRemoval also returns when the node's machine is lost.
func (m *Machine) AwaitRemoval(ctx context.Context, node int) {
	_, _ = awaitRemovalCall.on(ctx, m, m.machineOf(node), node)
}
