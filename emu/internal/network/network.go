package network

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"emu/topo"
)

// Network is a plan with indexes into it. Nodes and links are known by their
// places in the plan.
type Network struct {
	*topo.Plan
	// Ports holds each node's ports, in the order of the links.
	Ports [][]Port

	owners func() map[netip.Addr]int
	odd    func() []bool
}

// Port is one end of a link, seen from its node.
type Port struct {
	// Link is an index into the plan's links.
	Link      int
	Own, Peer topo.End
}

// New indexes a plan.
func New(plan *topo.Plan) *Network {
	n := &Network{Plan: plan, Ports: make([][]Port, len(plan.Nodes))}
	for i, link := range plan.Links {
		for side, end := range link.Ends {
			n.Ports[end.Node] = append(n.Ports[end.Node], Port{Link: i, Own: end, Peer: link.Ends[1-side]})
		}
	}
	n.owners = sync.OnceValue(n.findOwners)
	n.odd = sync.OnceValue(n.findOdd)
	return n
}

// Expected returns what the lab demands of its routes.
func (n *Network) Expected() topo.Demand { return cmp.Or(n.Routing.Expect, topo.ExpectShortest) }

// NodeName returns a node's name.
func (n *Network) NodeName(node int) string { return n.Nodes[node].Name }

// IsKernelRouter reports whether a node is a router without emu's daemon, so that only its kernel knows its routes.
func (n *Network) IsKernelRouter(node int) bool {
	planned := &n.Nodes[node]
	return planned.IsRouter() && (planned.Manual || planned.HasForeignDaemon())
}

// LinkName names a link by its ends, as in "A B".
func (n *Network) LinkName(link int) string {
	ends := n.Links[link].Ends
	return n.NodeName(ends[0].Node) + " " + n.NodeName(ends[1].Node)
}

// EveryNode lists all nodes.
func (n *Network) EveryNode() []int {
	nodes := make([]int, len(n.Nodes))
	for i := range nodes {
		nodes[i] = i
	}
	return nodes
}

// Find finds a node by its name, or by the "ip port" of its neighbour file.
func (n *Network) Find(name string) (int, error) {
	for i := range n.Nodes {
		if n.Nodes[i].Name == name || name != "" && n.Nodes[i].Endpoint == name {
			return i, nil
		}
	}
	const shown = 12
	var names []string
	for _, node := range n.Nodes[:min(shown, len(n.Nodes))] {
		names = append(names, node.Name)
	}
	if len(n.Nodes) > shown {
		names = append(names, "…")
	}
	return 0, fmt.Errorf("lab %s has no node %q; it has %s", n.Name, name, strings.Join(names, ", "))
}

// FindAll finds several nodes. No names mean all nodes.
func (n *Network) FindAll(names ...string) ([]int, error) {
	if len(names) == 0 {
		return n.EveryNode(), nil
	}
	nodes := make([]int, len(names))
	for i, name := range names {
		node, err := n.Find(name)
		if err != nil {
			return nil, err
		}
		nodes[i] = node
	}
	return nodes, nil
}

// Between finds the links that join two nodes, as seen from the first. A node
// written as "A:eth1" picks one among parallel links.
func (n *Network) Between(a, b string) ([]Port, error) {
	nameA, interfaceA, _ := strings.Cut(a, ":")
	nameB, interfaceB, _ := strings.Cut(b, ":")
	nodes, err := n.FindAll(nameA, nameB)
	if err != nil {
		return nil, err
	}
	var ports []Port
	for _, p := range n.Ports[nodes[0]] {
		ownFits := interfaceA == "" || interfaceA == p.Own.Interface
		peerFits := interfaceB == "" || interfaceB == p.Peer.Interface
		if p.Peer.Node == nodes[1] && ownFits && peerFits {
			ports = append(ports, p)
		}
	}
	if len(ports) == 0 {
		return nil, fmt.Errorf("lab %s has no link between %s and %s", n.Name, a, b)
	}
	return ports, nil
}

// Port finds a node's port by the name of its interface.
func (n *Network) Port(node int, iface string) (Port, bool) {
	i := slices.IndexFunc(n.Ports[node], func(p Port) bool { return p.Own.Interface == iface })
	if i < 0 {
		return Port{}, false
	}
	return n.Ports[node][i], true
}

// Neighbour names the node across an interface. An interface that has left the
// plan has only its own name.
func (n *Network) Neighbour(node int, iface string) string {
	if p, ok := n.Port(node, iface); ok {
		return n.NodeName(p.Peer.Node)
	}
	return iface
}

// EndAddress is the IPv4 address of one end of a link. It is invalid if the end is bare.
func (n *Network) EndAddress(end topo.End) netip.Addr {
	if end.Bare {
		return netip.Addr{}
	}
	return cmp.Or(end.Address, n.Nodes[end.Node].Address)
}

// LongestDelay bounds the one-way delay of any path.
func (n *Network) LongestDelay() (total time.Duration) {
	for _, link := range n.Links {
		forward, reverse := link.ShapingFrom(0), link.ShapingFrom(1)
		total += max(forward.Delay+forward.Jitter, reverse.Delay+reverse.Jitter)
	}
	return total
}
