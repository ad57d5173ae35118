package topo

import (
	"fmt"
	"maps"
	"slices"

	"emu/topo/internal/unit"
)

// SetLink changes the settings of t.Links[index], in both directions. Keys and
// values are those of the file: cost, delay, jitter, keep-order, loss, burst,
// duplicate, corrupt, reorder, rate, trace, queue, mtu and offload. A trace is
// read now, from a path that is relative to the working folder.
//
// In addition "0" or "none" clears a setting that a link can do without, and "auto"
// makes cost or delay follow the other. A rate replaces a trace, and a trace a
// rate. A link that was given neither cost nor delay keeps its cost of 1 when its
// delay is set, but one that was given only a delay gets a new cost with it:
// compare [Topology.LinkCost] before and after. After an error, t is unchanged.
//
// Whether the protocol's metric holds the new cost is for [Topology.Plan] to say.
func (t *Topology) SetLink(index int, changes map[string]string) error {
	link, err := t.link(index)
	if err != nil {
		return err
	}
	e := edit{settings: link.Settings}
	for _, key := range slices.Sorted(maps.Keys(changes)) {
		switch text := changes[key]; {
		case key == "cost" && isWord(text, "auto"):
			e.settings.Cost = 0
		case key == "delay" && isWord(text, "auto"):
			e.settings.Delay = nil
			e.settings.Forward.Delay = nil
			e.settings.Reverse.Delay = nil
		default:
			if err := e.set(key, zeroAsNone(key, text), LoadTrace); err != nil {
				return err
			}
		}
	}
	s := e.result()
	if _, named := changes["cost"]; !named && link.Cost == 0 && link.Delay == nil && s.Delay != nil {
		s.Cost = unit.DefaultCost
	}
	return t.replaceSettings(link, s)
}

// SetLinkFrom is like [Topology.SetLink], but changes only what happens to the
// packets that Ends[side] sends. It never changes the cost, and refuses cost, mtu
// and offload. The value "auto" gives the direction the link's own setting again.
func (t *Topology) SetLinkFrom(index, side int, changes map[string]string) error {
	link, err := t.link(index)
	if err != nil {
		return err
	}
	if side != 0 && side != 1 {
		return fmt.Errorf("a link has no side %d; use 0 or 1", side)
	}
	e := edit{settings: link.Settings}
	for _, key := range slices.Sorted(maps.Keys(changes)) {
		setting, err := findDirected(key)
		if err != nil {
			return err
		}
		if isWord(changes[key], "auto") {
			setting.unset(e.settings.direction(side))
			continue
		}
		if err := e.oneWay[side].set(key, zeroAsNone(key, changes[key]), LoadTrace); err != nil {
			return err
		}
	}
	return t.replaceSettings(link, e.result())
}

// LinkCost returns the cost of t.Links[index], whether it was given or follows
// from the delay.
func (t *Topology) LinkCost(index int) Cost { return t.Links[index].cost(t.CostUnit) }

func (t *Topology) link(index int) (*Link, error) {
	if index < 0 || index >= len(t.Links) {
		return nil, fmt.Errorf("no link has index %d: the topology has %d", index, len(t.Links))
	}
	return &t.Links[index], nil
}

func zeroAsNone(key, text string) string {
	if isWord(text, "0") && slices.Contains(directedKeys, key) {
		return "none"
	}
	return text
}

// replaceSettings gives one of t's links new settings, if they are sound.
func (t *Topology) replaceSettings(link *Link, s Settings) error {
	if _, err := s.check(t.CostUnit); err != nil {
		return err
	}
	if err := s.checkCostAsDelay(t.CostUnit); err != nil {
		return err
	}
	link.Settings = s
	link.origin = nil
	return nil
}
