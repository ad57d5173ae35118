package emu

import (
	"context"

	"emu/emu/internal/relay"
)

// Status reads the lab's nodes, links and routes from the kernel, and judges them.
func (l *Lab) Status(ctx context.Context) (*Status, error) {
	v, err := l.load()
	if err != nil {
		return nil, err
	}
	w, err := v.observe(ctx)
	if err != nil {
		return nil, err
	}
	verdict, daemons, err := w.examine(ctx)
	if err != nil {
		return nil, err
	}
	s := &Status{
		Name: l.name, Converged: verdict.Count == 0, Protocol: v.Plan.Routing.Protocol, Shaper: "none",
		Links: []LinkStatus{}, Problems: verdict.Problems, ProblemCount: verdict.Count,
	}
	if v.needsBackend() {
		s.Shaper = string(v.Backend)
	}
	if w.relayPID != 0 {
		ctx, cancel := context.WithTimeout(ctx, daemonTimeout)
		defer cancel()
		stats, err := relay.ReadStats(ctx, v.dir())
		if err != nil {
			s.Converged, s.ProblemCount = false, s.ProblemCount+1
			s.Problems = append([]Problem{{Kind: Broken, Text: err.Error()}}, s.Problems...)
		}
		s.Relay = &RelayStatus{w.relayPID, stats.Forwarded, stats.Dropped, stats.Late, stats.MaxLag}
	}
	for i, node := range v.Plan.Nodes {
		d := daemons[i]
		s.Nodes = append(s.Nodes, NodeStatus{node.Name, node.Address, node.Address6, node.Netns, node.Host, w.pids[i], w.nodes[i], d.Malformed, d.OffLink, d.OverLimit, nil})
	}
	for i, link := range v.Plan.Links {
		a, b := link.Ends[0], link.Ends[1]
		s.Links = append(s.Links, LinkStatus{
			Ends: [2]LinkEnd{{v.name(a.Node), a.Interface, a.Address}, {v.name(b.Node), b.Interface, b.Address}},
			Cost: link.Cost, Up: w.links[i] == LinkUp, State: w.links[i], Shaping: link.Shaping.String(),
		})
	}
	return s, v.describeContainers(s.Nodes)
}
