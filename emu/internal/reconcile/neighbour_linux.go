package reconcile

import (
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

// seedNeighbours fills an interface's neighbour table in advance. That spares the
// first packet a round trip, and keeps a large lab out of the table's limit, which
// all namespaces share: entries that are permanent or externally learnt escape it.
//
// The peer's entries start out stale, so real ARP and neighbour discovery check and
// correct them. Its MAC address is nil if it is the one that the peer was made with.
func seedNeighbours(n *namespace.Namespace, iface spec.Interface, peerMAC net.HardwareAddr) error {
	if peerMAC == nil {
		peerMAC = iface.Peer.MAC
	}
	var entries []netlink.Neigh
	for _, address := range append([]netip.Addr{spec.LinkLocal(peerMAC)}, iface.Peer.Addresses...) {
		entries = append(entries, netlink.Neigh{IP: address.AsSlice(), HardwareAddr: peerMAC, State: netlink.NUD_STALE, Flags: netlink.NTF_EXT_LEARNED})
	}
	for _, group := range iface.Groups {
		entries = append(entries, netlink.Neigh{IP: group.AsSlice(), HardwareAddr: groupMAC(group), State: netlink.NUD_PERMANENT})
	}
	for _, entry := range entries {
		entry.LinkIndex = iface.Index
		if err := n.Netlink.NeighSet(&entry); err != nil {
			return err
		}
	}
	return nil
}

// groupMAC follows RFC 1112 §6.4 and RFC 2464 §7.
func groupMAC(group netip.Addr) net.HardwareAddr {
	octets := group.As16()
	if group.Is4() {
		return net.HardwareAddr{0x01, 0x00, 0x5e, octets[13] & 0x7f, octets[14], octets[15]}
	}
	return append(net.HardwareAddr{0x33, 0x33}, octets[12:]...)
}
