package topo

import (
	"fmt"
	"time"

	"emu/topo/internal/split"
)

// Split spreads a lab over several machines, and returns each node's machine, from 0.
// The machines' numbers of nodes differ by one at most. It cuts few links, and
// prefers those with long delays, which hide the delay of the real network.
func (p *Plan) Split(machines int) ([]int, error) {
	if machines < 1 || machines > len(p.Nodes) {
		return nil, fmt.Errorf("a lab of %d nodes can be spread over 1 to %[1]d machines, not %d", len(p.Nodes), machines)
	}
	edges := make([]split.Edge, len(p.Links))
	for i, link := range p.Links {
		// The weight is 5 with no delay and 3 at a millisecond, and falls toward 1.
		delay := min(link.ShapingFrom(0).Delay, link.ShapingFrom(1).Delay)
		edges[i] = split.Edge{A: link.Ends[0].Node, B: link.Ends[1].Node, Weight: 1 + 4/(1+float64(delay)/float64(time.Millisecond))}
	}
	return split.Parts(len(p.Nodes), edges, machines), nil
}
