package spec

import (
	"fmt"
	"net/netip"
	"strings"

	"emu/emu/internal/network"
)

// hostNames holds the names that have been given out. Look-ups ignore case.
type hostNames map[string]bool

// claim returns the name in a list, or nothing if it is taken.
func (taken hostNames) claim(name string) []string {
	folded := strings.ToLower(name)
	if taken[folded] {
		return nil
	}
	taken[folded] = true
	return []string{name}
}

// hosts gives each name to its first claimant: the loopback, which programs rely
// on, then nodes, namespaces and interfaces.
func hosts(n *network.Network) string {
	var text strings.Builder
	line := func(address netip.Addr, names []string) {
		if len(names) > 0 {
			fmt.Fprintln(&text, address, strings.Join(names, " "))
		}
	}
	taken := hostNames{}
	localhost := taken.claim("localhost")
	line(netip.AddrFrom4([4]byte{127, 0, 0, 1}), localhost)
	line(netip.IPv6Loopback(), localhost)

	names := make([][]string, len(n.Nodes))
	for i, node := range n.Nodes {
		names[i] = taken.claim(node.Name)
	}
	for i, node := range n.Nodes {
		// The namespace's name serves for a node called 1, which reads as an address.
		names[i] = append(names[i], taken.claim(node.Netns)...)
		for _, address := range n.Addresses(i) {
			line(address, names[i])
		}
	}
	// Numbered interfaces have names of their own, so that a node's name has one address.
	for _, link := range n.Links {
		for _, end := range link.Ends {
			if end.Address.IsValid() {
				name := taken.claim(n.NodeName(end.Node) + "." + end.Interface)
				line(end.Address, name)
				if end.Address6.IsValid() {
					line(end.Address6, name)
				}
			}
		}
	}
	return text.String()
}
