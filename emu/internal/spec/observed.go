package spec

import (
	"errors"
	"net"
	"net/netip"
)

// ErrMissing marks a node whose namespace has been deleted or replaced.
var ErrMissing = errors.New("is gone; `emu up` makes it again")

// Observed is what a machine finds of a lab.
type Observed struct {
	// Nodes are in the order of the specs.
	Nodes []ObservedNode `json:"nodes"`
	// WirePID is the id of the wire's process, or 0.
	WirePID int `json:"wire_pid"`
	// Faults say in words what keeps a cluster from carrying the lab. A lost machine is not
	// among them: its nodes are marked Lost.
	Faults []string `json:"faults,omitempty"`
}

// ObservedNode is what a machine finds of a node.
type ObservedNode struct {
	// Missing is set if its namespace is gone.
	Missing bool `json:"missing,omitzero"`
	// Lost is set if its machine does not answer, so nothing else is known.
	Lost bool `json:"lost,omitzero"`
	// PID is the id of its daemon or, if it should have none, of its program; or 0.
	PID int `json:"pid"`
	// Interfaces holds those of the spec's that exist, by index.
	Interfaces map[int]ObservedInterface `json:"interfaces"`
	// Addresses are all that it has, its user's too.
	Addresses []Address `json:"addresses,omitempty"`
}

// ObservedInterface is the state of a node's end of a cable.
type ObservedInterface struct {
	// Up is the switch that `ip link set` works.
	Up      bool `json:"up"`
	Carrier bool `json:"carrier"`
	MTU     int  `json:"mtu"`
	// Speaker is the index of the interface that speaks IP on the cable: this one,
	// or the bridge or bond that it is a port of. MAC is the speaker's.
	Speaker int              `json:"speaker"`
	MAC     net.HardwareAddr `json:"mac"`
	// Port is set if it is a port of its switch's bridge.
	Port PortState `json:"port,omitempty"`
}

// PortState says what a bridge does with the frames of a port.
type PortState string

// The states of IEEE 802.1D. A bridge without a spanning tree has only the first and the last.
const (
	PortDisabled   PortState = "disabled"
	PortBlocking   PortState = "blocking"
	PortListening  PortState = "listening"
	PortLearning   PortState = "learning"
	PortForwarding PortState = "forwarding"
)

// Resolution is what a node's user has set up in place of plain ARP and neighbour discovery.
type Resolution struct {
	Permanent []PermanentNeighbour `json:"permanent,omitempty"`
	// ProxyARP holds the indexes of the interfaces that answer for others.
	ProxyARP []int `json:"proxy_arp,omitempty"`
}

// PermanentNeighbour is a neighbour entry, on the interface with an index, that the kernel never checks.
type PermanentNeighbour struct {
	Index   int              `json:"index"`
	Address netip.Addr       `json:"address"`
	MAC     net.HardwareAddr `json:"mac"`
}

// KernelRoute is a route of a node's main or local table, or one path of a multipath route.
type KernelRoute struct {
	Prefix    netip.Prefix `json:"prefix"`
	Priority  uint32       `json:"priority,omitzero"`
	Interface int          `json:"interface,omitzero"`
	Gateway   netip.Addr   `json:"gateway,omitzero"`
	// Discards is set for blackhole, unreachable and prohibit routes.
	Discards bool `json:"discards,omitzero"`
	// Local is set if the node itself takes the packets.
	Local        bool `json:"local,omitzero"`
	InLocalTable bool `json:"in_local_table,omitzero"`
	// Sibling marks a further path of the route before it.
	Sibling bool `json:"sibling,omitzero"`
	// ByDaemon is set if it has the tag and the metric that emu's daemon gives.
	ByDaemon bool `json:"by_daemon,omitzero"`
}
