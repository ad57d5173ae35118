package cluster

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"emu/emu/internal/process"
	"emu/emu/internal/spec"
	"emu/emu/internal/verdict"
	"emu/emu/internal/wire"
	"emu/emu/internal/wire/tunnel"
)

// The calls about the machines' wires, and the real network between them.

// UsesRelay reports whether any machine's wire does.
func (m *Machine) UsesRelay() bool {
	return slices.ContainsFunc(m.everyMachine(), func(machine int) bool { return wire.UsesRelay(m.specs.On(machine).Wire) })
}

var relayStatsCall = define("relay-stats", func(ctx context.Context, p *part, reset bool) (wire.Stats, error) {
	switch {
	case !p.UsesRelay():
		return wire.Stats{}, nil
	case reset:
		return wire.Stats{}, p.ResetRelayStats(ctx)
	}
	return p.RelayStats(ctx)
})

// RelayStats sums those of all machines.
func (m *Machine) RelayStats(ctx context.Context) (sum wire.Stats, _ error) {
	parts, err := relayStatsCall.onAll(ctx, m, false)
	for _, part := range parts {
		sum.Forwarded += part.Forwarded
		sum.Dropped += part.Dropped
		sum.Late += part.Late
		sum.MaxLag = max(sum.MaxLag, part.MaxLag)
	}
	return sum, err
}

// ResetRelayStats acts on every machine.
func (m *Machine) ResetRelayStats(ctx context.Context) error {
	return relayStatsCall.everywhere(ctx, m, true)
}

var showCableCall = define("show-cable", func(ctx context.Context, p *part, id int) ([2]wire.Direction, error) { return p.ShowCable(ctx, id) })

// ShowCable has each direction from the machine that it leads to.
func (m *Machine) ShowCable(ctx context.Context, id int) (directions [2]wire.Direction, _ error) {
	cables := m.specs.Wire.Cables
	cable := cables[slices.IndexFunc(cables, func(c spec.Cable) bool { return c.ID == id })]
	for side := range directions {
		shown, err := showCableCall.on(ctx, m, cable.Plugs[1-side].Machine, id)
		if err != nil {
			return directions, err
		}
		directions[side] = shown[side]
	}
	return directions, nil
}

var cableCountsCall = define("cable-counts", func(ctx context.Context, p *part, _ nothing) (map[int]wire.Count, error) { return p.CableCounts(ctx) })

// CableCounts gathers those of all machines.
func (m *Machine) CableCounts(ctx context.Context) (map[int]wire.Count, error) {
	return merged(cableCountsCall.onAll(ctx, m, nothing{}))
}

var tunnelCall = define("tunnel", func(ctx context.Context, p *part, _ nothing) (tunnel.Stats, error) {
	ctx, cancel := context.WithTimeout(ctx, verdict.AnswerTimeout)
	defer cancel()
	stats, _ := p.TunnelStats(ctx) // a relay that does not answer is reported as drift
	return stats, nil
})

// tunnelDrift names the machines that answer calls, and do not hear each other.
func (m *Machine) tunnelDrift(ctx context.Context) (drifts []spec.Drift, _ error) {
	tunnels, err := tunnelCall.onAll(ctx, m, nothing{})
	for _, machine := range slices.Sorted(maps.Keys(tunnels)) {
		peers := tunnels[machine].Peers
		for _, peer := range slices.Sorted(maps.Keys(peers)) {
			if _, answers := tunnels[peer]; answers && !peers[peer].Heard {
				text := fmt.Sprintf("machine %s does not hear %s at %v; look for a firewall that drops UDP between them", m.name(machine), m.name(peer), m.specs.Wire.Machines[peer].Tunnel)
				drifts = append(drifts, spec.Drift{Text: text, Harm: spec.Breaks})
			}
		}
	}
	return drifts, err
}

var usageCall = define("usage", func(context.Context, *part, nothing) (process.Usage, error) { return process.UsageOfAll() })

// Health is how one machine is doing.
type Health struct {
	spec.Machine
	Lost   bool
	Usage  process.Usage
	Tunnel tunnel.Stats
}

// Health asks every machine.
func (m *Machine) Health(ctx context.Context) ([]Health, error) {
	usages, usageErr := usageCall.onAll(ctx, m, nothing{})
	tunnels, tunnelErr := tunnelCall.onAll(ctx, m, nothing{})
	var all []Health
	for number, machine := range m.specs.Wire.Machines {
		usage, answers := usages[number]
		all = append(all, Health{Machine: machine, Lost: !answers, Usage: usage, Tunnel: tunnels[number]})
	}
	return all, cmp.Or(usageErr, tunnelErr)
}

// Warnings say where the real network is slower than the links that cross it ask.
func (m *Machine) Warnings(health []Health) (warnings []string) {
	type pair struct{ from, to int }
	warned := map[pair]bool{}
	for _, cable := range m.specs.Wire.Cables {
		for side, plug := range cable.Plugs {
			far := cable.Plugs[1-side]
			path := pair{plug.Machine, far.Machine}
			if path.from == path.to || path.from >= len(health) || path.to >= len(health) || warned[path] {
				continue
			}
			seen := health[path.to].Tunnel.Peers[path.from]
			between := fmt.Sprintf("from %s to %s", m.name(path.from), m.name(path.to))
			switch delay := plug.Shaping.Delay; {
			case delay > 0 && seen.Transit > delay:
				warnings = append(warnings, fmt.Sprintf("the real network takes %v %s, and link %s %s asks for %v", seen.Transit.Round(time.Microsecond), between, plug.Node, far.Node, delay))
			case seen.Lost > 0:
				warnings = append(warnings, fmt.Sprintf("the real network has lost %d datagrams %s, so it may be slower than link %s %s asks", seen.Lost, between, plug.Node, far.Node))
			default:
				continue
			}
			warned[path] = true
		}
	}
	return warnings
}
