package spec

import (
	"fmt"
	"strings"

	"emu/emu/internal/network"
)

func hosts(n *network.Network) string {
	var text strings.Builder
	text.WriteString("127.0.0.1 localhost\n::1 localhost\n")
	for i, node := range n.Nodes {
		for _, address := range n.Addresses(i) {
			// The namespace's name serves for a node called 1, which reads as an address.
			fmt.Fprintf(&text, "%v %s %s\n", address, node.Name, node.Netns)
		}
	}
	// Numbered interfaces have names of their own, so that a node's name has one address.
	for _, link := range n.Links {
		for _, end := range link.Ends {
			if end.Address.IsValid() {
				fmt.Fprintf(&text, "%v %s.%s\n", end.Address, n.NodeName(end.Node), end.Interface)
			}
		}
	}
	return text.String()
}
