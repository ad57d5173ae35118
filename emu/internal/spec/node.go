package spec

import (
	"fmt"
	"net"
	"net/netip"

	"emu/dvd"
	"emu/topo"
)

// Loopback is the index of lo in every node.
const Loopback = 1

// A switch's bridge has this name and index. The indexes of links begin above it.
const (
	BridgeName  = "br0"
	BridgeIndex = 15
)

// Identity is what it takes to find a node on a machine.
type Identity struct {
	Name  string `json:"name"`
	Netns string `json:"netns"`
}

// Routing says who fills a node's routing table.
type Routing string

const (
	// OwnDaemon is emu's daemon, which can be asked for its routes and costs.
	OwnDaemon Routing = "own"
	// ForeignDaemon is any other program. Only its kernel routes can be seen.
	ForeignDaemon Routing = "foreign"
	// Static means that the spec holds all the routes.
	Static Routing = "static"
)

// Node is what one node should be.
type Node struct {
	Identity
	// Number is positive, unique in the lab, and stays with the node through changes.
	Number int `json:"number"`
	// Machine is the number of its machine, in a cluster.
	Machine int `json:"machine,omitzero"`
	// Stopped is set while the node is powered off, and so runs nothing.
	Stopped bool    `json:"stopped,omitzero"`
	Routing Routing `json:"routing"`
	// Manual is set if the node's addresses are left to its user.
	Manual bool `json:"manual,omitzero"`

	// Sysctls are written before the node has interfaces, which inherit "default".
	// A guest's are those of its interface alone.
	Sysctls []Sysctl `json:"sysctls"`
	// Tuning holds the user's sysctls, which are written once the node has its interfaces.
	Tuning     []Sysctl    `json:"tuning,omitempty"`
	Interfaces []Interface `json:"interfaces"`
	Addressing
	// Obsolete is what earlier specs made and this one lacks. Nothing else is removed.
	Obsolete Addressing `json:"obsolete,omitzero"`

	Guest     *Guest      `json:"guest,omitempty"`
	Bridge    *Bridge     `json:"bridge,omitempty"`
	Daemon    *dvd.Config `json:"daemon,omitempty"`
	Suite     *Suite      `json:"suite,omitempty"`
	Program   *Program    `json:"program,omitempty"`
	Container *Container  `json:"container,omitempty"`

	// Files maps each path in the node to the path of its source.
	Files map[string]string `json:"files,omitempty"`
	// Private lists the folders that start empty and are the node's own.
	Private []string          `json:"private,omitempty"`
	Env     map[string]string `json:"env,omitempty"`
	// Throwaway is set if the node's programs have their own root and process ids.
	Throwaway *Throwaway `json:"throwaway,omitempty"`
}

// Throwaway is a copy-on-write view of all the machine's files.
type Throwaway struct {
	// Dir is the topology's folder, which it shows wherever that lies.
	Dir string `json:"dir,omitempty"`
}

// canBecome reports whether a node can be changed into another without being made again.
func (n *Node) canBecome(other *Node) bool {
	return (n.Bridge == nil) == (other.Bridge == nil) && (n.Throwaway == nil) == (other.Throwaway == nil)
}

// Sysctl is a kernel setting, named by its path below /proc/sys.
type Sysctl struct {
	Name  string `json:"name"`
	Value string `json:"value"`
	// Optional settings are passed over on a kernel that lacks them.
	Optional bool `json:"optional,omitzero"`
}

// Bridge joins all of a switch's interfaces.
type Bridge struct {
	// MAC elects the root of a spanning tree: the lowest wins.
	MAC net.HardwareAddr `json:"mac"`
	STP bool             `json:"stp,omitzero"`
	// Hub is set if it learns no addresses.
	Hub bool `json:"hub,omitzero"`
}

// Interface is a node's end of a cable.
type Interface struct {
	Index int    `json:"index"`
	Name  string `json:"name"`
	MTU   int    `json:"mtu"`
	Down  bool   `json:"down,omitzero"`
	// MAC is the address that it is made with. Its user may change that, unless FixedMAC is set.
	MAC      net.HardwareAddr `json:"mac"`
	FixedMAC bool             `json:"fixed_mac,omitzero"`
	// FarEnd is the index of the interface at the cable's other end.
	FarEnd int `json:"far_end"`
	// Peers are the neighbours that it knows in advance.
	Peers []Peer `json:"peers,omitempty"`
	// Groups are the multicast groups that the interface sends to.
	Groups []netip.Addr `json:"groups,omitempty"`
}

// Peer is an interface that a node has as its neighbour.
type Peer struct {
	// Node is an index into the lab's specs.
	Node  int `json:"node"`
	Index int `json:"index"`
	// MAC is the address that it was made with.
	MAC net.HardwareAddr `json:"mac"`
	// Addresses are those that it answers for, besides its link-local one.
	Addresses []netip.Addr `json:"addresses"`
}

// Addressing is the names, addresses and routes that emu gives a node. They lie
// among any that its user adds.
type Addressing struct {
	AltNames  []AltName `json:"alt_names,omitempty"`
	Addresses []Address `json:"addresses,omitempty"`
	Gateways  []Gateway `json:"gateways,omitempty"`
	// Sinks are announced prefixes. A packet for one that no other route takes is
	// refused, since a shorter prefix would send it back to whoever sent it.
	Sinks []netip.Prefix `json:"sinks,omitempty"`
}

// AltName is a second name of the interface with an index.
type AltName struct {
	Index int    `json:"index"`
	Name  string `json:"name"`
}

// Address is an address of the interface with an index.
type Address struct {
	Index  int          `json:"index"`
	Prefix netip.Prefix `json:"prefix"`
}

// Gateway is a route through the interface with an index.
type Gateway struct {
	Index int        `json:"index"`
	Via   netip.Addr `json:"via"`
	// To is invalid for a default route.
	To netip.Prefix `json:"to,omitzero"`
}

// Destination returns the prefix that the route is for.
func (g Gateway) Destination() netip.Prefix {
	if g.To.IsValid() {
		return g.To
	}
	return netip.PrefixFrom(g.Via, 0).Masked()
}

func (g Gateway) String() string {
	if g.To.IsValid() {
		return fmt.Sprintf("route to %v via %v", g.To, g.Via)
	}
	return fmt.Sprintf("default route via %v", g.Via)
}

// Program is what a node runs for its user.
type Program struct {
	// Script is for a shell. It is empty if the user starts a daemon by hand.
	Script string `json:"script,omitempty"`
	// Dir is where the script runs.
	Dir        string     `json:"dir,omitempty"`
	Neighbours Neighbours `json:"neighbours"`
	// Service is set if the node is waited for, so that a script that has failed must be run again.
	Service bool `json:"service,omitzero"`
	// Marker, if set, is a file in the node that tells that the script is over. The script begins
	// by removing it, but the wait for the node may look first, so emu removes it beforehand.
	Marker string `json:"marker,omitempty"`
}

// Container is an image that runs in a node. Its volumes' sources are relative to Dir.
type Container struct {
	topo.Container
	Dir string `json:"dir,omitempty"`
	// Admin adds SYS_ADMIN, without which FRR does not start.
	Admin bool `json:"admin,omitzero"`
}
