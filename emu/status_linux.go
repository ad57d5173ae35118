package emu

import (
	"context"
	"slices"

	"emu/dvd"
	"emu/emu/internal/lab"
	"emu/emu/internal/verdict"
	"emu/topo"
)

// Status reads the lab's nodes, links and routes from the kernel, and judges them.
func (l *Lab) Status(ctx context.Context) (*Status, error) {
	s, err := lab.Load(l.name)
	if err != nil {
		return nil, err
	}
	o, err := s.Subject().Observe(ctx)
	if err != nil {
		return nil, err
	}
	judged, daemons, err := o.Examine(ctx)
	if err != nil {
		return nil, err
	}
	status := &Status{
		Name: l.name, Protocol: s.Routing.Protocol, Packed: s.Routing.Packed, Expect: s.Expected(), Shaper: "none", WirePID: o.Observed.WirePID,
		Links: linkStatuses(o, s.State.Partitioned), Problems: judged.Problems, ProblemCount: judged.Count,
	}
	if s.State.NeedsBackend() {
		status.Shaper = string(s.State.Backend)
	}
	if status.WirePID != 0 && o.UsesRelay {
		status.askRelay(ctx, s)
	}
	status.Converged = status.ProblemCount == 0
	status.Nodes, err = nodeStatuses(s, o, daemons)
	if err != nil {
		return nil, err
	}
	return status, status.addCluster(ctx, s)
}

// askRelay adds the relay's counts. If it does not answer, the lab has not converged.
func (status *Status) askRelay(ctx context.Context, s *lab.Snapshot) {
	ctx, cancel := context.WithTimeout(ctx, verdict.AnswerTimeout)
	defer cancel()
	stats, err := s.Machine.RelayStats(ctx)
	if err != nil && status.ProblemCount == 0 {
		status.Problems = []Problem{{Kind: Broken, Text: err.Error()}}
		status.ProblemCount++
	}
	status.Relay = &RelayStatus{PID: status.WirePID, Forwarded: stats.Forwarded, Dropped: stats.Dropped, Late: stats.Late, MaxLag: stats.MaxLag}
}

func nodeStatuses(s *lab.Snapshot, o *verdict.Observation, daemons []dvd.Status) ([]NodeStatus, error) {
	containers, err := s.Local.Containers()
	if err != nil {
		return nil, err
	}
	nodes := make([]NodeStatus, len(s.Nodes))
	for i, node := range s.Nodes {
		nodes[i] = NodeStatus{
			Name: node.Name, Address: node.Address, Address6: node.Address6, Netns: node.Netns, Host: node.Host,
			Kind: kindOf(node.Node), Manual: node.Manual,
			PID: o.Observed.Nodes[i].PID, State: o.NodeStates[i],
			Malformed: daemons[i].Malformed, OffLink: daemons[i].OffLink, OverLimit: daemons[i].OverLimit,
		}
		if guest := s.Specs.Nodes[i].Guest; guest != nil {
			nodes[i].Guest = guest.Source
		}
		if c, ok := containers[i]; ok {
			nodes[i].Container = &ContainerStatus{Engine: string(s.State.Engine), Name: c.Name, Running: c.Running}
		}
		outcome, err := s.Machine.Outcome(i)
		if err != nil {
			return nil, err
		}
		if outcome.State != "" {
			nodes[i].Program = (*ProgramStatus)(&outcome)
		}
	}
	return nodes, nil
}

func kindOf(node topo.Node) NodeKind {
	switch {
	case node.Switch:
		return SwitchNode
	case node.Host:
		return HostNode
	}
	return RouterNode
}

func linkStatuses(o *verdict.Observation, partitioned []int) []LinkStatus {
	links := make([]LinkStatus, len(o.Links))
	for i, link := range o.Links {
		state := o.LinkStates[i]
		links[i] = LinkStatus{Cost: link.Cost, Up: state == LinkUp, State: state, Shaping: link.DescribeShaping()}
		links[i].Partitioned = slices.Contains(partitioned, link.ID)
		for side, end := range link.Ends {
			links[i].Ends[side] = LinkEnd{Node: o.NodeName(end.Node), Interface: end.Interface, Address: end.Address}
			status := &links[i].Ends[side]
			status.Cut = o.IsCutFrom(i, side) && !slices.Contains(o.Cut, link.ID)
			status.Port = string(o.Observed.Nodes[end.Node].Interfaces[end.Index].Port)
			if link.ShapingFrom(0) != link.ShapingFrom(1) {
				status.Shaping = link.ShapingFrom(side).String()
			}
		}
	}
	return links
}
