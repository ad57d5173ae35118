package topo

import "net/netip"

// LAN is a set of switches that links join, with the routers and hosts on them.
type LAN struct {
	// Switches are indexes into Plan.Nodes, in rising order. The first names the LAN.
	Switches []int `json:"switches"`
	// Subnet is always valid. One that emu chose stays in later plans while it has room.
	Subnet netip.Prefix `json:"subnet"`
	// Subnet6 is a /64, valid in a dual-stack lab.
	Subnet6 netip.Prefix `json:"subnet6,omitzero"`
	// Members are in the order of their links. There may be one, or none. A router
	// or a manual host may be a member more than once.
	Members []Member `json:"members,omitzero"`
}

// Member is an interface on a LAN. Its addresses are those of
// Plan.Links[Link].Ends[Side], and the link's other end is a switch's port.
type Member struct {
	// Node is an index into Plan.Nodes.
	Node int `json:"node"`
	Link int `json:"link"`
	Side int `json:"side"`
}

// LANOf returns the LAN of which Links[link] is a part, or nil if neither of its
// ends is a switch.
func (p *Plan) LANOf(link int) *LAN {
	for _, end := range p.Links[link].Ends {
		if n := &p.Nodes[end.Node]; n.Switch {
			return &p.LANs[n.LAN]
		}
	}
	return nil
}

// End returns a member's interface.
func (p *Plan) End(m Member) *End { return &p.Links[m.Link].Ends[m.Side] }

func (p *Plan) joinsSwitches(l *PlanLink) bool {
	return p.Nodes[l.Ends[0].Node].Switch && p.Nodes[l.Ends[1].Node].Switch
}
