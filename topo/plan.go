package topo

import (
	"net/netip"
	"strconv"
	"strings"
	"time"

	"emu/topo/internal/unit"
)

// Plan says exactly what a topology becomes in the kernel. Its JSON form is
// part of a lab's saved state, so fields may be added but never renamed.
type Plan struct {
	Name    string  `json:"name"`
	Routing Routing `json:"routing"`
	IPv6    bool    `json:"ipv6,omitzero"`
	// MetricUnit is the cost that one unit of the protocol's metric stands
	// for. It divides every link's cost.
	MetricUnit Cost       `json:"metric_unit"`
	Nodes      []PlanNode `json:"nodes"`
	// Links are in the order of the topology's links.
	Links []PlanLink `json:"links"`
	// Warnings are what the user should know, though the plan can be built.
	Warnings []string `json:"-"`
}

// PlanNode is a node with its place in the kernel.
type PlanNode struct {
	Node
	Address netip.Addr `json:"address"`
	// Address6 is valid in a dual-stack lab.
	Address6 netip.Addr `json:"address6,omitzero"`
	Netns    string     `json:"netns"`
}

// DualAddress is the IPv6 address that the node has if its lab is dual stack.
func (n *PlanNode) DualAddress() netip.Addr {
	octets := n.Address.As16()
	return netip.AddrFrom16([16]byte{0xfd, 14: octets[14], octets[15]})
}

// PlanLink is a link with every setting worked out.
type PlanLink struct {
	// ID is positive, unique in the plan, and stays with the link in later plans.
	ID      int     `json:"id"`
	Ends    [2]End  `json:"ends"`
	Cost    Cost    `json:"cost"`
	Shaping Shaping `json:"shaping"`
	// Subnet is valid if the link is numbered.
	Subnet netip.Prefix `json:"subnet,omitzero"`
}

// End is one interface of a link.
type End struct {
	// Node is an index into Plan.Nodes.
	Node      int    `json:"node"`
	Interface string `json:"interface"`
	// AltName is "to-" and the peer's name on the first of parallel links,
	// and empty on the others.
	AltName string `json:"alt_name,omitempty"`
	// Index is the interface index: unique in the plan, at least 16, and kept
	// in later plans. The kernel is slow to report a lost carrier when the
	// two ends of a veth share an index.
	Index int `json:"index"`
	// Address is the interface's own on a numbered link. Otherwise it is
	// invalid, and the interface has its node's address.
	Address netip.Addr `json:"address,omitzero"`
}

// Shaping is what a link does to packets in each direction. Zero leaves a
// property alone; MTU is always set.
type Shaping struct {
	Delay  time.Duration `json:"delay,omitzero"`
	Jitter time.Duration `json:"jitter,omitzero"`
	Loss   Loss          `json:"loss,omitzero"`
	Rate   Rate          `json:"rate,omitzero"`
	Queue  int           `json:"queue,omitzero"`
	MTU    int           `json:"mtu"`
}

// String lists what the link does, as in "delay 2ms loss 1% rate 10mbit". It
// is empty for an unshaped link with the default MTU.
func (s Shaping) String() string {
	var words []string
	if s.Delay != 0 {
		words = append(words, "delay", unit.FormatDuration(s.Delay))
	}
	if s.Jitter != 0 {
		words = append(words, "jitter", unit.FormatDuration(s.Jitter))
	}
	if s.Loss != 0 {
		words = append(words, "loss", s.Loss.String())
	}
	if s.Rate != 0 {
		words = append(words, "rate", s.Rate.String())
	}
	if s.Queue != 0 {
		words = append(words, "queue", strconv.Itoa(s.Queue))
	}
	if s.MTU != 0 && s.MTU != defaultMTU {
		words = append(words, "mtu", strconv.Itoa(s.MTU))
	}
	return strings.Join(words, " ")
}
