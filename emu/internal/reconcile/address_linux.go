package reconcile

import (
	"encoding/binary"
	"fmt"
	"math"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

func ipNet(p netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), p.Addr().BitLen())}
}

func addressOf(ip net.IP) netip.Addr {
	address, _ := netip.AddrFromSlice(ip) // no address gives the zero value
	return address.Unmap()
}

func listAddresses(n *namespace.Namespace) ([]spec.Address, error) {
	found, err := n.Dump(unix.RTM_GETADDR, nl.NewIfAddrmsg(unix.AF_UNSPEC))
	if err != nil {
		return nil, fmt.Errorf("list the addresses of %s: %w", n.Name, err)
	}
	addresses := make([]spec.Address, len(found))
	for i, reply := range found {
		header, data := nl.DeserializeIfAddrmsg(reply), reply[unix.SizeofIfAddrmsg:]
		address, _ := netip.AddrFromSlice(namespace.Attribute(data, unix.IFA_ADDRESS))
		prefix := netip.PrefixFrom(address, int(header.Prefixlen))
		// Where the two differ, the prefix is that of a peer.
		if local, ok := netip.AddrFromSlice(namespace.Attribute(data, unix.IFA_LOCAL)); ok && local != address {
			prefix = netip.PrefixFrom(local, local.BitLen())
		}
		addresses[i] = spec.Address{Index: int(header.Index), Prefix: prefix}
	}
	return addresses, nil
}

func familyOf(address netip.Addr) uint8 {
	if address.Is4() {
		return unix.AF_INET
	}
	return unix.AF_INET6
}

func addAddress(n *namespace.Namespace, a spec.Address) error {
	address := a.Prefix.Addr()
	header := nl.NewIfAddrmsg(int(familyOf(address)))
	header.Index = uint32(a.Index)
	header.Prefixlen = uint8(a.Prefix.Bits())
	if address.Is6() {
		header.Flags = unix.IFA_F_NODAD
	}
	request := n.Request(unix.RTM_NEWADDR, unix.NLM_F_CREATE|unix.NLM_F_EXCL)
	request.AddData(header)
	request.AddData(nl.NewRtAttr(unix.IFA_LOCAL, address.AsSlice()))
	request.AddData(nl.NewRtAttr(unix.IFA_ADDRESS, address.AsSlice()))
	if address.Is4() && a.Prefix.Bits() < 31 { // a smaller subnet has no broadcast address (RFC 3021)
		broadcast := binary.BigEndian.Uint32(address.AsSlice()) | math.MaxUint32>>a.Prefix.Bits()
		request.AddData(nl.NewRtAttr(unix.IFA_BROADCAST, binary.BigEndian.AppendUint32(nil, broadcast)))
	}
	return n.Execute(request)
}

func removeAddress(n *namespace.Namespace, a spec.Address) error {
	return n.Netlink.AddrDel(namespace.Device(a.Index), &netlink.Addr{IPNet: ipNet(a.Prefix)})
}

// harmOfLacking allows for a node that has the address on another interface, and so still takes its packets.
func (have nodeReading) harmOfLacking(address spec.Address) spec.Harm {
	if slices.ContainsFunc(have.addresses, func(a spec.Address) bool { return a.Prefix.Addr() == address.Prefix.Addr() }) {
		return spec.Suspect
	}
	return spec.Breaks
}

func hasIPv6(want *spec.Node) bool {
	return slices.ContainsFunc(want.Addresses, func(a spec.Address) bool { return a.Prefix.Addr().Is6() })
}

// findDuplicates finds a neighbour's address in a node. That of any other node shows in the routes.
func (have nodeReading) findDuplicates(want *spec.Node) (differences []difference) {
	for _, a := range have.addresses {
		for _, iface := range want.Interfaces {
			if slices.ContainsFunc(iface.Peers, func(p spec.Peer) bool { return slices.Contains(p.Addresses, a.Prefix.Addr()) }) {
				text := fmt.Sprintf("the address %v is also that of the neighbour on %s; remove it with `ip address del`", a.Prefix.Addr(), iface.Name)
				differences = append(differences, difference{index: a.Index, text: text, harm: spec.Breaks})
			}
		}
	}
	return differences
}
