package network

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
)

// Family is a version of IP.
type Family int

// The families. A lab has IPv6 if its topology says so.
const (
	IPv4 Family = 4
	IPv6 Family = 6
)

func (f Family) String() string { return fmt.Sprintf("IPv%d", int(f)) }

// IPv6Suffix follows a node's name where its IPv6 address is meant.
const IPv6Suffix = "/IPv6"

// Families lists the families that the lab has.
func (n *Network) Families() []Family {
	if n.IPv6 {
		return []Family{IPv4, IPv6}
	}
	return []Family{IPv4}
}

// CheckFamily fails for a family that the lab lacks.
func (n *Network) CheckFamily(f Family) error {
	if f == IPv4 || f == IPv6 && n.IPv6 {
		return nil
	}
	return fmt.Errorf(`lab %s has no %v; "ipv6: true" in its topology gives it IPv6`, n.Name, f)
}

// Address is the address that a node's name stands for.
func (n *Network) Address(node int, f Family) netip.Addr {
	if f == IPv6 {
		return n.Nodes[node].Address6
	}
	return n.Nodes[node].Address
}

// Addresses lists a node's address in each of the lab's families, where it has one.
func (n *Network) Addresses(node int) []netip.Addr {
	var addresses []netip.Addr
	for _, family := range n.Families() {
		if address := n.Address(node, family); address.IsValid() {
			addresses = append(addresses, address)
		}
	}
	return addresses
}

// Single returns the prefix that holds one address.
func Single(a netip.Addr) netip.Prefix { return netip.PrefixFrom(a, a.BitLen()) }

func (n *Network) findOwners() map[netip.Addr]int {
	owners := make(map[netip.Addr]int, len(n.Nodes))
	for node := range n.Nodes {
		for _, address := range n.Addresses(node) {
			owners[address] = node
		}
	}
	for _, link := range n.Links {
		for _, end := range link.Ends {
			if end.Address.IsValid() {
				owners[end.Address] = end.Node
			}
			if end.Address6.IsValid() {
				owners[end.Address6] = end.Node
			}
		}
	}
	return owners
}

// Owner returns the name of the node with an address, or else the address.
func (n *Network) Owner(a netip.Addr) string {
	if node, ok := n.owners()[a]; ok {
		return n.NodeName(node)
	}
	return a.String()
}

// Destination returns the node whose IPv4 address a prefix is, if there is one.
func (n *Network) Destination(p netip.Prefix) (int, bool) {
	node, ok := n.owners()[p.Addr()]
	return node, ok && p.IsSingleIP() && p.Addr().Is4()
}

// PrefixName calls a prefix by its node's name, if it is a node's address.
func (n *Network) PrefixName(p netip.Prefix) string {
	node, owned := n.owners()[p.Addr()]
	switch {
	case !owned || !p.IsSingleIP():
		return p.String()
	case p.Addr().Is6():
		return n.NodeName(node) + IPv6Suffix
	}
	return n.NodeName(node)
}

// Resolve turns the host of a TCP or UDP address into an IP address. It leaves
// no name for the machine's resolver, which knows nothing of the lab.
func (n *Network) Resolve(transport, address string) (string, error) {
	if kind := strings.TrimRight(transport, "46"); kind != "tcp" && kind != "udp" {
		return "", fmt.Errorf("network %q is not tcp or udp", transport)
	}
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return "", err
	}
	if _, err := netip.ParseAddr(host); err == nil || host == "" {
		return address, nil
	}
	family, loopback := IPv4, netip.AddrFrom4([4]byte{127, 0, 0, 1})
	if strings.HasSuffix(transport, "6") {
		family, loopback = IPv6, netip.IPv6Loopback()
	}
	if host == "localhost" {
		return net.JoinHostPort(loopback.String(), port), nil
	}
	node, err := n.Find(host)
	if err != nil {
		return "", err
	}
	if err := n.CheckFamily(family); err != nil {
		return "", err
	}
	if !n.Address(node, family).IsValid() {
		return "", fmt.Errorf("node %s has no %v address from emu; give an address in place of its name", host, family)
	}
	return net.JoinHostPort(n.Address(node, family).String(), port), nil
}
