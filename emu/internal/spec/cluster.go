package spec

import (
	"errors"
	"maps"
	"net/netip"
	"slices"

	"emu/emu/internal/network"
	"emu/topo"
)

// ErrElsewhere marks a node that is on another machine than the one that was asked.
var ErrElsewhere = errors.New("is on another machine")

// Cluster is the machines that a lab is spread over. They are numbered from 0.
type Cluster struct {
	// Job names their allocation, and Machines lists them. Both are empty while the lab is queued.
	Job      string    `json:"job,omitempty"`
	Machines []Machine `json:"machines,omitempty"`
	// Places holds the machine of each node, by its name. A node never moves.
	Places map[string]int `json:"places"`
}

// Machine is one machine of a cluster.
type Machine struct {
	Name string `json:"name"`
	// Tunnel is where its wire takes frames from the others.
	Tunnel netip.AddrPort `json:"tunnel"`
}

// place is 0 for every node of a lab that has no cluster.
func (c *Cluster) place(node string) int {
	if c == nil {
		return 0
	}
	return c.Places[node]
}

// successor puts each new node of a plan with a neighbour, or else on the emptiest machine.
func (c *Cluster) successor(plan *topo.Plan) *Cluster {
	if c == nil || len(c.Machines) == 0 {
		return c
	}
	next := &Cluster{Job: c.Job, Machines: c.Machines, Places: maps.Clone(c.Places)}
	sizes := make([]int, len(c.Machines))
	for _, node := range plan.Nodes {
		if machine, placed := c.Places[node.Name]; placed {
			sizes[machine]++
		}
	}
	share := (len(plan.Nodes) + len(sizes) - 1) / len(sizes)
	n := network.New(plan)
	for i, node := range plan.Nodes {
		if _, placed := next.Places[node.Name]; placed {
			continue
		}
		chosen := slices.Index(sizes, slices.Min(sizes))
		for _, p := range n.Ports[i] {
			if machine, placed := next.Places[n.NodeName(p.Peer.Node)]; placed && sizes[machine] < share {
				chosen = machine
			}
		}
		next.Places[node.Name] = chosen
		sizes[chosen]++
	}
	return next
}

// On returns the lab as one of its machines sees it: with all nodes, and only that machine's cables.
func (l *Lab) On(machine int) *Lab {
	part := *l
	part.Wire.Here = machine
	part.Wire.Cables = slices.DeleteFunc(slices.Clone(l.Wire.Cables), func(c Cable) bool {
		return c.Plugs[0].Machine != machine && c.Plugs[1].Machine != machine
	})
	return &part
}

// IsHere reports whether a node is on the machine that has these specs.
func (l *Lab) IsHere(node int) bool { return l.Nodes[node].Machine == l.Wire.Here }
