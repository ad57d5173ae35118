package topo

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
)

var (
	// lanBlock is where emu chooses subnets from, less nodeBlock.
	lanBlock = netip.MustParsePrefix("10.0.0.0/8")
	// ipv6Block holds every IPv6 address that emu gives.
	ipv6Block = netip.MustParsePrefix("fd00::/32")
)

// blocks marks which of the /24s of lanBlock are taken.
type blocks [1 << 16]bool

// of returns the marks of the /24s that a prefix touches, if it lies in lanBlock.
func (b *blocks) of(prefix netip.Prefix) []bool {
	if !within(prefix, lanBlock) {
		return nil
	}
	octets := prefix.Masked().Addr().As4()
	first := int(binary.BigEndian.Uint16(octets[1:]))
	return b[first : first+1<<max(0, chosenLength-prefix.Bits())]
}

func (b *blocks) take(prefix netip.Prefix) {
	marks := b.of(prefix)
	for i := range marks {
		marks[i] = true
	}
}

// isFree reports whether the prefix lies in lanBlock, with nothing of it taken.
func (b *blocks) isFree(prefix netip.Prefix) bool {
	marks := b.of(prefix)
	return len(marks) > 0 && !slices.Contains(marks, true)
}

// lowestFree returns the first free subnet of a length of at most chosenLength.
func (b *blocks) lowestFree(length int) (netip.Prefix, bool) {
	size := 1 << (chosenLength - length)
	for first := 0; first < len(b); first += size {
		if !slices.Contains(b[first:first+size], true) {
			return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(first >> 8), byte(first)}), length), true
		}
	}
	return netip.Prefix{}, false
}

// planLANs lists the LANs, and gives each the subnet that the user chose, the one
// that it had, or the lowest that is free.
func (p *Plan) planLANs(y *layout, previous *Plan) error {
	if len(y.lans) == 0 {
		return nil
	}
	taken := y.takenBlocks()
	had := previous.subnetsBySwitch()
	p.LANs = make([]LAN, len(y.lans))
	for i, s := range y.lans {
		lan := &p.LANs[i]
		*lan = LAN{Switches: s.switches, Subnet: s.subnet, Members: s.members}
		needed := y.addressesNeeded(s)
		for _, node := range s.switches {
			p.Nodes[node].LAN = i
			if old := had[p.Nodes[node].Name]; !lan.Subnet.IsValid() && taken.isFree(old) && room(old.Bits()) >= needed {
				lan.Subnet = old
				taken.take(old)
			}
		}
	}
	for _, old := range previous.LANs {
		taken.take(old.Subnet)
	}
	for i, s := range y.lans {
		lan := &p.LANs[i]
		if !lan.Subnet.IsValid() {
			subnet, ok := taken.lowestFree(min(chosenLength, lengthFor(y.addressesNeeded(s))))
			if !ok {
				return y.topology.nodeError(p.Nodes[s.switches[0]].Name, "", fmt.Errorf("%v has no room left for the LAN; give the switch a subnet", lanBlock))
			}
			lan.Subnet = subnet
			taken.take(subnet)
		}
		if p.IPv6 {
			lan.Subnet6 = netip.PrefixFrom(lanAddress6(lan.Subnet, lan.Subnet.Addr()), 64)
		}
		for _, m := range lan.Members {
			p.Links[m.Link].Subnet = lan.Subnet
			p.Links[m.Link].Subnet6 = lan.Subnet6
		}
	}
	return nil
}

// takenBlocks marks the nodes' block, and the subnets and announced prefixes that the user chose.
func (y *layout) takenBlocks() *blocks {
	taken := new(blocks)
	taken.take(nodeBlock)
	for _, s := range y.segments() {
		taken.take(s.subnet)
	}
	for _, n := range y.nodes {
		for _, prefix := range n.Announce {
			// A prefix that covers the nodes' block, such as 10.0.0.0/8, sums up the
			// whole lab, so LANs may lie in it.
			if !prefix.Overlaps(nodeBlock) {
				taken.take(prefix)
			}
		}
	}
	return taken
}

func (p *Plan) subnetsBySwitch() map[string]netip.Prefix {
	subnets := map[string]netip.Prefix{}
	for _, n := range p.Nodes {
		if n.Switch {
			subnets[n.Name] = p.LANs[n.LAN].Subnet
		}
	}
	return subnets
}

// lanAddress6 returns the IPv6 twin of an address on a LAN: fd00:0, the IPv4
// subnet, and the address's place in it. 192.168.1.7/24 gives fd00:0:c0a8:100::7.
func lanAddress6(subnet netip.Prefix, address netip.Addr) netip.Addr {
	octets := ipv6Block.Addr().As16()
	network, own := subnet.Addr().As4(), address.As4()
	for i := range 4 {
		octets[4+i] = network[i]
		octets[12+i] = own[i] &^ network[i]
	}
	return netip.AddrFrom16(octets)
}

// numberInterfaces gives addresses to the members of LANs and of numbered links.
// The links must have their subnets and IDs.
func (p *Plan) numberInterfaces(y *layout, previous *Plan) {
	for _, s := range y.numbered {
		p.numberMembers(s.subnet, s.members, nil)
	}
	had := map[netip.Prefix]map[int]netip.Addr{}
	for _, lan := range previous.LANs {
		had[lan.Subnet] = map[int]netip.Addr{}
		for _, m := range lan.Members {
			if end := previous.End(m); end.Address.IsValid() {
				had[lan.Subnet][end.Index] = end.Address
			}
		}
	}
	for _, lan := range p.LANs {
		p.numberMembers(lan.Subnet, lan.Members, had[lan.Subnet])
		for _, m := range lan.Members {
			if end := p.End(m); p.IPv6 && !end.Bare && !p.Nodes[m.Node].Manual {
				end.Address6 = lanAddress6(lan.Subnet, end.Address)
				// In a /31 the first address has place 0, which IPv6 keeps for anycast.
				if lan.Subnet.Bits() == 31 {
					end.Address6 = end.Address6.Next()
				}
			}
		}
	}
}

// numberMembers gives each member with no chosen address the one that it had, by
// its interface's index, or else the lowest that is free.
func (p *Plan) numberMembers(subnet netip.Prefix, members []Member, had map[int]netip.Addr) {
	used := map[netip.Addr]bool{}
	var waiting []*End
	for _, m := range members {
		if end := p.End(m); end.Address.IsValid() {
			used[end.Address] = true
		} else if !end.Bare {
			waiting = append(waiting, end)
		}
	}
	for _, end := range waiting {
		if old := had[end.Index]; usable(subnet, old) && !used[old] {
			end.Address = old
			used[old] = true
		}
	}
	// Neighbours still hold the MAC address of a member that has left, so its address
	// is given to no other while there is room.
	if len(members)+len(had) <= room(subnet.Bits()) {
		for _, old := range had {
			used[old] = true
		}
	}
	next := firstUsable(subnet)
	for _, end := range waiting {
		for !end.Address.IsValid() {
			if !used[next] {
				end.Address = next
			}
			next = next.Next()
		}
	}
}

// addressNodes gives each node the addresses that it goes by, and a host its
// gateways. The nodes must have their numbers, and the interfaces their addresses.
func (p *Plan) addressNodes(y *layout) {
	// A node that goes by an interface's address owns none in nodeBlock.
	goesByInterface := make([]bool, len(p.Nodes))
	for i, l := range p.Links {
		for side, end := range l.Ends {
			n, peer := &p.Nodes[end.Node], &p.Nodes[l.Ends[1-side].Node]
			byLink := end.Bare || l.Ends[1-side].Bare || y.topology.Links[i].choosesAddress()
			if !n.Manual && (!n.Host || !byLink) {
				continue
			}
			goesByInterface[end.Node] = true
			if !n.Address.IsValid() {
				n.Address = end.Address
				n.Address6 = end.Address6
			}
			if !n.Manual && !end.Bare && peer.IsRouter() {
				n.Gateway = l.Ends[1-side].Address
			}
		}
	}
	for i := range p.Nodes {
		n := &p.Nodes[i]
		if !goesByInterface[i] && !n.Switch && !n.Manual {
			n.Address = nodeAddress(n.Serial)
			n.Serial = 0
		}
		if p.IPv6 && n.Address.IsValid() && !n.Manual && !n.Address6.IsValid() {
			n.Address6 = n.DualAddress()
		}
	}
	for i := range p.LANs {
		p.chooseGateways(&p.LANs[i])
	}
}

// chooseGateways points the hosts of a LAN at its first router.
func (p *Plan) chooseGateways(lan *LAN) {
	var gateway, gateway6 netip.Addr
	for _, m := range lan.Members {
		if p.Nodes[m.Node].IsRouter() {
			gateway = cmp.Or(gateway, p.End(m).Address)
			gateway6 = cmp.Or(gateway6, p.End(m).Address6)
		}
	}
	for _, m := range lan.Members {
		if n := &p.Nodes[m.Node]; n.Host && !n.Manual && n.Address.IsValid() {
			n.Gateway = gateway
			n.Gateway6 = gateway6
		}
	}
}
