package spec

import (
	"encoding/binary"
	"net"
	"net/netip"
	"slices"

	"emu/emu/internal/network"
	"emu/topo"
)

// Lab is what a whole lab should be.
type Lab struct {
	Name   string `json:"name"`
	Mark   string `json:"mark"`
	Engine Engine `json:"engine,omitempty"`
	// Hosts is the text of the nodes' /etc/hosts.
	Hosts string `json:"hosts"`
	// Nodes and the wire's cables are in the order of the plan's nodes and links.
	Nodes []Node `json:"nodes"`
	Wire  Wire   `json:"wire"`
	// Retired nodes are to be removed.
	Retired []Identity `json:"retired,omitempty"`
}

// Site is a node's place in its lab.
type Site struct {
	*network.Network
	Node int
	// Dir is the folder of the topology's file.
	Dir string
}

// Kinds completes a node's spec with what its kind of node adds.
type Kinds func(site Site, node *Node)

// New works out a lab's specs. The network is that of the wanted plan.
func New(w *Wanted, n *network.Network, kinds Kinds) *Lab {
	lab := &Lab{Name: n.Name, Mark: w.Mark, Engine: w.Engine, Hosts: hosts(n), Wire: wireOf(w)}
	lab.Nodes = nodes(w, n, kinds)
	for _, node := range w.Retired {
		lab.Retired = append(lab.Retired, Identity{Name: node.Name, Netns: node.Netns})
	}
	for _, plan := range w.Earlier {
		earlier := &Wanted{Topology: w.Topology, Plan: plan}
		lab.supersede(nodes(earlier, network.New(plan), kinds))
	}
	return lab
}

func nodes(w *Wanted, n *network.Network, kinds Kinds) []Node {
	all := make([]Node, len(n.Nodes))
	for i := range all {
		site := Site{Network: n, Node: i, Dir: w.Topology.Dir}
		all[i] = bareNode(w, site)
		kinds(site, &all[i])
	}
	return all
}

// bareNode is what nodes of every kind have: a name, and an interface for each link.
func bareNode(w *Wanted, site Site) Node {
	planned := site.Nodes[site.Node]
	octets := planned.Address.As4()
	node := Node{
		Identity: Identity{Name: planned.Name, Netns: planned.Netns},
		Number:   int(binary.BigEndian.Uint16(octets[2:])),
		Stopped:  w.isStopped(site.Node),
	}
	for _, p := range site.Ports[site.Node] {
		node.Interfaces = append(node.Interfaces, Interface{
			Index: p.Own.Index,
			Name:  p.Own.Interface,
			MTU:   site.Links[p.Link].Shaping.MTU,
			Down:  slices.Contains(w.Lowered, p.Own.Index),
			Peer:  Peer{Index: p.Peer.Index, MAC: macOf(p.Peer)},
		})
		if p.Own.AltName != "" {
			node.AltNames = append(node.AltNames, AltName{Index: p.Own.Index, Name: p.Own.AltName})
		}
	}
	return node
}

// supersede marks as obsolete what earlier specs gave the nodes and these do not.
func (l *Lab) supersede(earlier []Node) {
	byName := map[string]*Node{}
	for i := range l.Nodes {
		byName[l.Nodes[i].Name] = &l.Nodes[i]
	}
	for _, old := range earlier {
		if node := byName[old.Name]; node != nil {
			obsolete := &node.Obsolete
			obsolete.AltNames = appendDropped(obsolete.AltNames, old.AltNames, node.AltNames)
			obsolete.Addresses = appendDropped(obsolete.Addresses, old.Addresses, node.Addresses)
			obsolete.Gateways = appendDropped(obsolete.Gateways, old.Gateways, node.Gateways)
		}
	}
}

func appendDropped[T comparable](dropped, before, now []T) []T {
	for _, item := range before {
		if !slices.Contains(now, item) && !slices.Contains(dropped, item) {
			dropped = append(dropped, item)
		}
	}
	return dropped
}

// macOf is a locally administered address that ends in the interface's index.
func macOf(end topo.End) net.HardwareAddr {
	return binary.BigEndian.AppendUint32([]byte{0x02, 0x65}, uint32(end.Index))
}

// LinkLocal is the IPv6 address that the kernel derives from a MAC address (RFC 4291, appendix A).
func LinkLocal(mac net.HardwareAddr) netip.Addr {
	return netip.AddrFrom16([16]byte{0xfe, 0x80, 8: mac[0] ^ 2, mac[1], mac[2], 0xff, 0xfe, mac[3], mac[4], mac[5]})
}
