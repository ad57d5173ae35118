package cluster

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"emu/emu/internal/reconcile"
	"emu/emu/internal/spec"
	"emu/emu/internal/wire"
)

// The calls that check a change of the lab, and make it.

// CheckNames finds nothing, since each agent has namespaces and a /run of its own.
func (m *Machine) CheckNames(context.Context) error { return nil }

// ChooseEngine refuses containers, which need root.
func (m *Machine) ChooseEngine() (spec.Engine, error) {
	if i := slices.IndexFunc(m.specs.Nodes, func(n spec.Node) bool { return n.Container != nil }); i >= 0 {
		return "", fmt.Errorf("node %s has an image, and a cluster's machines run no containers; give it `run` instead, or leave out --machines", m.specs.Nodes[i].Name)
	}
	return "", nil
}

var checkSuitesCall = action("check-suites", func(_ context.Context, p *part, _ nothing) error { return p.CheckSuites() })

// CheckSuites asks each machine about its own nodes.
func (m *Machine) CheckSuites() error {
	return checkSuitesCall.everywhere(context.Background(), m, nothing{})
}

// CheckWire checks each machine's part.
func (m *Machine) CheckWire() error {
	for _, machine := range m.everyMachine() {
		if err := wire.Check(m.specs.On(machine).Wire); err != nil {
			return err
		}
	}
	return nil
}

var checkLimitsCall = action("check-limits", func(_ context.Context, p *part, g reconcile.Growth) error { return p.CheckLimits(g) })

// CheckLimits gives each machine an equal share.
func (m *Machine) CheckLimits(g reconcile.Growth) error {
	machines := len(m.everyMachine())
	g.Nodes /= machines
	g.Routers /= machines
	g.Packed /= machines
	return checkLimitsCall.everywhere(context.Background(), m, g)
}

var backendCall = define("backend", func(_ context.Context, p *part, _ nothing) (spec.Backend, error) { return p.ChooseBackend() })

// ChooseBackend returns netem only if every machine has it.
func (m *Machine) ChooseBackend() (spec.Backend, error) {
	backends, err := backendCall.onAll(context.Background(), m, nothing{})
	if slices.Contains(slices.Collect(maps.Values(backends)), spec.Relay) {
		return spec.Relay, err
	}
	return spec.Netem, err
}

type applyRequest struct {
	Scope     spec.Scope
	Placement reconcile.Placement
}

var applyCall = change("apply", func(ctx context.Context, p *part, a applyRequest) error {
	p.Placement = a.Placement
	return p.Apply(ctx, a.Scope, nil)
})

// Apply has the machines work side by side. A change of the whole lab needs them all.
func (m *Machine) Apply(ctx context.Context, scope spec.Scope, progress spec.Progress) error {
	machines := m.machinesOf(scope.Nodes)
	if scope.Whole {
		machines = m.everyMachine()
	}
	progress.Report("building", 0, 0)
	done, err := applyCall.onEach(ctx, m, machines, applyRequest{scope, m.whole.Placement})
	if err != nil {
		return err
	}
	for _, machine := range machines {
		if _, answered := done[machine]; !answered && scope.Whole {
			return lostError{m.name(machine)}
		}
	}
	return nil
}

type switchRequest struct {
	Node, Index int
	Up          bool
}

var switchCall = change("switch", func(_ context.Context, p *part, s switchRequest) error { return p.Switch(s.Node, s.Index, s.Up) })

// Switch acts on the node's machine.
func (m *Machine) Switch(node, index int, up bool) error {
	_, err := switchCall.at(m, node, switchRequest{node, index, up})
	return err
}

var settleCall = action("settle", func(ctx context.Context, p *part, _ nothing) error { return p.Settle(ctx) })

// Settle waits for every machine's wire.
func (m *Machine) Settle(ctx context.Context) error { return settleCall.everywhere(ctx, m, nothing{}) }

var endedScriptsCall = define("ended-scripts", func(_ context.Context, p *part, _ nothing) (map[int]spec.Outcome, error) { return p.EndedScripts() })

// EndedScripts gathers those of all machines.
func (m *Machine) EndedScripts() (map[int]spec.Outcome, error) {
	return merged(endedScriptsCall.onAll(context.Background(), m, nothing{}))
}

// merged joins the machines' maps.
func merged[Map ~map[Key]Value, Key comparable, Value any](parts map[int]Map, err error) (Map, error) {
	all := Map{}
	for _, part := range parts {
		maps.Copy(all, part)
	}
	return all, err
}

type leaveEndedRequest struct {
	Node    int
	Outcome spec.Outcome
}

var leaveEndedCall = change("leave-ended", func(_ context.Context, p *part, e leaveEndedRequest) error {
	return p.LeaveScriptEnded(e.Node, e.Outcome)
})

// LeaveScriptEnded acts on the node's machine.
func (m *Machine) LeaveScriptEnded(node int, outcome spec.Outcome) error {
	_, err := leaveEndedCall.at(m, node, leaveEndedRequest{node, outcome})
	return err
}
