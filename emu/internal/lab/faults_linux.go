package lab

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"emu/emu/internal/network"
	"emu/emu/internal/spec"
	"emu/topo"
)

// inject applies a change of the state. It is quick, and so is not left half done when ctx ends.
func (s *Snapshot) inject(ctx context.Context, scope spec.Scope) error {
	s.specify()
	return s.apply(context.WithoutCancel(ctx), scope, nil)
}

// linksToChange finds the links between two nodes, and readies the lab for their change.
func (s *Snapshot) linksToChange(ctx context.Context, a, b string) ([]network.Port, error) {
	ports, err := s.Between(a, b)
	if err != nil {
		return nil, err
	}
	if err := s.addWire(ctx); err != nil {
		return nil, err
	}
	return ports, nil
}

// scopeOf covers some ports' cables, and the nodes at their ends.
func (s *Snapshot) scopeOf(ports []network.Port) (scope spec.Scope) {
	for _, p := range ports {
		scope.Cables = append(scope.Cables, s.Links[p.Link].ID)
		scope.Nodes = append(scope.Nodes, p.Own.Node, p.Peer.Node)
	}
	slices.Sort(scope.Nodes)
	scope.Nodes = slices.Compact(scope.Nodes)
	return scope
}

// SideOf returns which of its link's two ends a port is.
func (s *Snapshot) SideOf(p network.Port) int { return slices.Index(s.Links[p.Link].Ends[:], p.Own) }

// interfacesOf lists the indexes of both ends of some ports' links.
func interfacesOf(ports []network.Port) (indexes []int) {
	for _, p := range ports {
		indexes = append(indexes, p.Own.Index, p.Peer.Index)
	}
	return indexes
}

// LinkDown lowers a's end of its links to b. The kernel alone remembers that,
// just as if a user had done it.
func (s *Snapshot) LinkDown(ctx context.Context, a, b string) error {
	ports, err := s.Between(a, b)
	if err != nil {
		return err
	}
	s.note(fmt.Sprintf("link %s %s down", a, b))
	for _, p := range ports {
		if err := s.Machine.Switch(p.Own.Node, p.Own.Index, false); err != nil {
			return err
		}
	}
	return s.Machine.Settle(ctx)
}

// including returns a set that has a number in it.
func including(set []int, number int) []int {
	if slices.Contains(set, number) {
		return set
	}
	return append(set, number)
}

// excluding returns a set without some numbers.
func excluding(set, numbers []int) []int {
	return slices.DeleteFunc(set, func(n int) bool { return slices.Contains(numbers, n) })
}

// LinkCut makes the links between two nodes drop every packet.
func (s *Snapshot) LinkCut(ctx context.Context, a, b string) error {
	ports, err := s.linksToChange(ctx, a, b)
	if err != nil {
		return err
	}
	s.note(fmt.Sprintf("link %s %s cut", a, b))
	scope := s.scopeOf(ports)
	for _, id := range scope.Cables {
		s.State.Cut = including(s.State.Cut, id)
	}
	return s.inject(ctx, scope)
}

// LinkCutOneWay makes the links between two nodes drop every packet from a.
func (s *Snapshot) LinkCutOneWay(ctx context.Context, a, b string) error {
	ports, err := s.linksToChange(ctx, a, b)
	if err != nil {
		return err
	}
	s.note(fmt.Sprintf("link %s %s cut --one-way", a, b))
	for _, p := range ports {
		s.State.CutFrom = including(s.State.CutFrom, p.Own.Index)
	}
	return s.inject(ctx, s.scopeOf(ports))
}

// LinkUp undoes every kind of cut, raises both ends, and restores what the kernel forgot with the link.
func (s *Snapshot) LinkUp(ctx context.Context, a, b string) error {
	ports, err := s.linksToChange(ctx, a, b)
	if err != nil {
		return err
	}
	s.note(fmt.Sprintf("link %s %s up", a, b))
	for _, p := range ports {
		if err := s.Machine.Switch(p.Own.Node, p.Own.Index, true); err != nil {
			return err
		}
		if err := s.Machine.Switch(p.Peer.Node, p.Peer.Index, true); err != nil {
			return err
		}
	}
	scope := s.scopeOf(ports)
	scope.Interfaces = interfacesOf(ports)
	s.State.Cut = excluding(s.State.Cut, scope.Cables)
	s.State.Partitioned = excluding(s.State.Partitioned, scope.Cables)
	s.State.CutFrom = excluding(s.State.CutFrom, scope.Interfaces)
	return s.inject(ctx, scope)
}

// SetOptions are those of emu.Lab.LinkSetWith, which describes them.
type SetOptions struct {
	OneWay bool
	Notify func(message string)
}

// LinkSet changes the settings of the links between two nodes.
func (s *Snapshot) LinkSet(ctx context.Context, a, b string, settings map[string]string, o SetOptions) error {
	ports, err := s.Between(a, b)
	if err != nil {
		return err
	}
	t := s.State.Topology.Clone()
	for _, p := range ports {
		if o.OneWay {
			err = t.SetLinkFrom(p.Link, s.SideOf(p), settings)
		} else {
			err = t.SetLink(p.Link, settings)
		}
		if err != nil {
			return err
		}
	}
	plan, err := t.Plan(s.Plan)
	if err != nil {
		return err
	}
	// Parallel links are told apart by their settings, which have just changed.
	for i, old := range s.Links {
		plan.Links[i].ID = old.ID
		plan.Links[i].Ends = old.Ends
		plan.Links[i].Subnet = old.Subnet
	}
	scope := s.scopeOf(ports)
	if plan.MetricUnit != s.MetricUnit || plan.MetricScale != s.MetricScale || plan.Routing != s.Routing {
		scope.Nodes = s.EveryNode()
	}
	if _, setsMTU := settings["mtu"]; setsMTU {
		scope.Interfaces = interfacesOf(ports)
	}
	if err := s.addWire(ctx); err != nil {
		return err
	}

	old := *s.State
	s.State.Topology = t
	s.State.Plan = plan
	if err := s.prepareWire(); err != nil {
		return err
	}
	text := fmt.Sprintf("link %s %s set", a, b)
	if o.OneWay {
		text += " --one-way"
	}
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		text += fmt.Sprintf(" --%s %s", key, settings[key])
	}
	s.note(text)
	if err := s.inject(ctx, scope); err != nil {
		s.State = &old
		return errors.Join(err, s.inject(ctx, scope))
	}
	if _, setsCost := settings["cost"]; !setsCost {
		s.reportCosts(old.Plan, ports, o.Notify)
	}
	return nil
}

// reportCosts tells of each link whose cost has followed its delay since an earlier plan.
func (s *Snapshot) reportCosts(earlier *topo.Plan, ports []network.Port, notify func(string)) {
	for _, p := range ports {
		was, is := earlier.Links[p.Link].Cost, s.Links[p.Link].Cost
		if was == is {
			continue
		}
		text := fmt.Sprintf("the cost of link %s follows its delay, and went from %v to %v", s.LinkName(p.Link), was, is)
		s.note(text)
		if notify != nil {
			notify(fmt.Sprintf("%s; add --cost %v to keep it", text, was))
		}
	}
}
