package topo

import (
	"cmp"
	"slices"

	"emu/topo/internal/spf"
)

// network says which interfaces can hear each other while some links are alive.
type network struct {
	names []string
	// routes is true for the nodes that a path may cross.
	routes []bool
	// ports lists each node's live interfaces that are not bare, by their links' IDs.
	ports [][]port
	// members lists the ports on each part of a LAN, under the switch that stands for it.
	members map[int][]port
}

// port is an interface of a router or a host.
type port struct {
	node, link int
	cost       Cost
	// peer is the node at the far end or, on a LAN, a key of network.members.
	peer  int
	onLAN bool
}

// network returns what the links for which alive is true make. Nil stands for all.
func (p *Plan) network(alive func(link int) bool) *network {
	n := &network{
		names:   make([]string, len(p.Nodes)),
		routes:  make([]bool, len(p.Nodes)),
		ports:   make([][]port, len(p.Nodes)),
		members: map[int][]port{},
	}
	for i := range p.Nodes {
		n.names[i] = p.Nodes[i].Name
		n.routes[i] = p.Nodes[i].Routes()
	}
	live := make([]int, 0, len(p.Links))
	switches := spf.NewSets(len(p.Nodes))
	for i := range p.Links {
		if alive != nil && !alive(i) {
			continue
		}
		live = append(live, i)
		if l := &p.Links[i]; p.joinsSwitches(l) {
			switches.Join(l.Ends[0].Node, l.Ends[1].Node)
		}
	}
	// The order of the ports breaks ties between parallel links.
	slices.SortStableFunc(live, func(a, b int) int { return cmp.Compare(p.Links[a].ID, p.Links[b].ID) })
	for _, i := range live {
		l := &p.Links[i]
		for side, end := range l.Ends {
			far := l.Ends[1-side]
			own := port{node: end.Node, link: i, cost: l.Cost, peer: switches.Root(far.Node), onLAN: p.Nodes[far.Node].Switch}
			if end.Bare || far.Bare && !own.onLAN {
				continue
			}
			n.ports[end.Node] = append(n.ports[end.Node], own)
			if own.onLAN {
				n.members[own.peer] = append(n.members[own.peer], own)
			}
		}
	}
	return n
}

// exits appends an arc from a node to each of its neighbours' interfaces.
func (n *network) exits(arcs []spf.Arc, node int) []spf.Arc {
	for _, own := range n.ports[node] {
		if !own.onLAN {
			arcs = append(arcs, own.arcTo(own.peer, own.link))
			continue
		}
		for _, member := range n.members[own.peer] {
			if member.node != node {
				arcs = append(arcs, own.arcTo(member.node, member.link))
			}
		}
	}
	return arcs
}

func (p port) arcTo(node, arrival int) spf.Arc {
	return spf.Arc{From: p.node, To: node, Link: p.link, Arrival: arrival, Cost: p.cost}
}

// metricGraph returns the paths that a protocol's metric must hold, and their
// components. The hosts of a LAN are one prefix to a protocol, so a switch stands
// for them all, as a node that paths reach and never leave.
func (p *Plan) metricGraph() (*spf.Graph, []spf.Component) {
	n := p.network(nil)
	for lan, members := range n.members {
		n.members[lan] = slices.DeleteFunc(members, func(member port) bool { return !n.routes[member.node] })
	}
	var arcs []spf.Arc
	for node, ports := range n.ports {
		if p.Nodes[node].Manual || !n.routes[node] && len(ports) > 0 && ports[0].onLAN {
			continue
		}
		arcs = n.exits(arcs, node)
		for _, own := range ports {
			if own.onLAN {
				arcs = append(arcs, own.arcTo(own.peer, own.link))
			}
		}
	}
	return spf.NewGraph(n.names, arcs), spf.Components(len(p.Nodes), arcs)
}
