package network

import (
	"encoding/binary"
	"net"
	"net/netip"
	"slices"

	"emu/topo"
)

// MAC returns an interface's chosen address, or else a locally administered one that ends in its index.
func MAC(end topo.End) net.HardwareAddr {
	if end.MAC.IsValid() {
		return end.MAC[:]
	}
	return binary.BigEndian.AppendUint32([]byte{0x02, 0x65}, uint32(end.Index))
}

// LinkLocal is the IPv6 address that the kernel derives from a MAC address (RFC 4291, appendix A).
func LinkLocal(mac net.HardwareAddr) netip.Addr {
	return netip.AddrFrom16([16]byte{0xfe, 0x80, 8: mac[0] ^ 2, mac[1], mac[2], 0xff, 0xfe, mac[3], mac[4], mac[5]})
}

// OnLAN reports whether a port leads to a switch.
func (n *Network) OnLAN(p Port) bool { return n.Nodes[p.Peer.Node].Switch }

// MemberPort returns a member's port on its LAN.
func (n *Network) MemberPort(m topo.Member) Port {
	ends := &n.Links[m.Link].Ends
	return Port{Link: m.Link, Own: ends[m.Side], Peer: ends[1-m.Side]}
}

// Across returns the ports of other nodes that a port's cable, and any switches, join it to.
func (n *Network) Across(p Port) []Port {
	if !n.OnLAN(p) {
		return []Port{{Link: p.Link, Own: p.Peer, Peer: p.Own}}
	}
	var ports []Port
	for _, m := range n.LANOf(p.Link).Members {
		if m.Node != p.Own.Node {
			ports = append(ports, n.MemberPort(m))
		}
	}
	return ports
}

// GatewayOn returns the port that the hosts of a LAN send through: that of its first router.
func (n *Network) GatewayOn(lan *topo.LAN) (Port, bool) {
	host := slices.IndexFunc(lan.Members, func(m topo.Member) bool { return n.Nodes[m.Node].Gateway.IsValid() })
	if host < 0 {
		return Port{}, false
	}
	gateway := n.Nodes[lan.Members[host].Node].Gateway
	i := slices.IndexFunc(lan.Members, func(m topo.Member) bool { return n.End(m).Address == gateway })
	if i < 0 {
		return Port{}, false
	}
	return n.MemberPort(lan.Members[i]), true
}

// Speaker returns the node that speaks from an address across a port. Over a plain link any address will do.
func (n *Network) Speaker(p Port, address netip.Addr) (node int, known bool) {
	if !n.OnLAN(p) {
		return p.Peer.Node, true
	}
	address = address.WithZone("")
	for _, m := range n.LANOf(p.Link).Members {
		end := n.End(m)
		if address.IsValid() && (address == end.Address || address == end.Address6 || address == LinkLocal(MAC(*end))) {
			return m.Node, true
		}
	}
	return 0, false
}

// NeighbourAt names the node that speaks from an address across an interface. On a LAN
// a stranger goes by its address, and no address at all stands for the switch.
func (n *Network) NeighbourAt(node int, iface string, address netip.Addr) string {
	p, linked := n.Port(node, iface)
	if !linked || !address.IsValid() {
		return n.Neighbour(node, iface)
	}
	if speaker, known := n.Speaker(p, address); known {
		return n.NodeName(speaker)
	}
	return address.String()
}

// HomePort returns the port whose address a node goes by, if it has none of its own.
func (n *Network) HomePort(node int, address netip.Addr) (Port, bool) {
	for _, p := range n.Ports[node] {
		if address.IsValid() && (p.Own.Address == address || p.Own.Address6 == address) {
			return p, true
		}
	}
	return Port{}, false
}

// OwnAddresses lists those of a node's addresses that belong to no one interface.
func (n *Network) OwnAddresses(node int) []netip.Addr {
	return slices.DeleteFunc(n.Addresses(node), func(a netip.Addr) bool {
		_, onPort := n.HomePort(node, a)
		return onPort
	})
}

// Announced lists the further prefixes of all nodes, each once.
func (n *Network) Announced() (prefixes []netip.Prefix) {
	seen := map[netip.Prefix]bool{}
	for i := range n.Nodes {
		for _, prefix := range n.Nodes[i].Announce {
			if !seen[prefix] {
				seen[prefix] = true
				prefixes = append(prefixes, prefix)
			}
		}
	}
	return prefixes
}

// IsOdd reports whether a node is an odd number of hops from the first node that
// it is joined to. In a tree, a grid or a fat tree, neighbours always differ in that.
func (n *Network) IsOdd(node int) bool { return n.odd()[node] }

func (n *Network) findOdd() []bool {
	odd, seen := make([]bool, len(n.Nodes)), make([]bool, len(n.Nodes))
	for first := range n.Nodes {
		if seen[first] {
			continue
		}
		seen[first] = true
		for queue := []int{first}; len(queue) > 0; queue = queue[1:] {
			for _, p := range n.Ports[queue[0]] {
				if next := p.Peer.Node; !seen[next] {
					seen[next] = true
					odd[next] = odd[queue[0]]
					if !n.Nodes[next].Switch { // a switch is no hop
						odd[next] = !odd[next]
					}
					queue = append(queue, next)
				}
			}
		}
	}
	return odd
}
