package core

import (
	"iter"
	"math"
	"net/netip"
	"time"

	"emu/dvd/internal/classic"
)

// Time is measured from any fixed instant.
type Time = time.Duration

// Never is a deadline that does not come.
const Never Time = math.MaxInt64

// Metric is a distance in the protocol's own units.
type Metric uint32

// Unreachable is the metric of no route, whatever the protocol's infinity is.
const Unreachable Metric = math.MaxUint32

// SilentIntervals is how long a neighbour may say nothing before it is dropped.
const SilentIntervals = 3

// Strained is how late a router must be run for its machine to count as overloaded.
const Strained = 150 * time.Millisecond

// Limits on what neighbours can make a router store.
const (
	MaxNeighboursPerInterface = 64
	MaxNeighboursPerLAN       = 1024
	MaxDestinations           = 1 << 17
	MaxRoutes                 = 1 << 20
)

// Router is one instance of a protocol. Configure and Receive only record;
// their effects come out of the next Step, so a burst of input costs one
// recomputation. Arguments are not retained.
type Router interface {
	// Configure replaces the router's whole setup.
	Configure(now Time, setup Setup)
	// Receive takes one datagram that arrived on an interface.
	Receive(now Time, index int, from netip.AddrPort, payload []byte)
	// Step runs timers and appends what must be done to out. It returns the
	// time of the next Step, if nothing arrives before then.
	Step(now Time, out *Output) Time
	// Leave appends the packets that tell neighbours to stop using this router.
	Leave(out *Output)
	// Routes returns the selected routes, in no order.
	Routes() iter.Seq[Route]
	// Vectors returns what each neighbour last advertised.
	Vectors() []Vector
	// Announced decodes the routes in a packet for display, and changes nothing.
	Announced(payload []byte) []Origin
	Counters() Counters
}

// Setup is all that a router is told.
type Setup struct {
	Interval time.Duration
	// Interfaces are the usable ones. Among equal routes that Prefer does not
	// decide, the earlier interface wins, and then the lower address.
	Interfaces []Interface
	Origins    []Origin
	// Prefer is retained, so it must not change afterwards.
	Prefer Preference
	// Multipath fills in [Route.Others].
	Multipath bool

	// Horizon and Infinity are for RIP.
	Horizon  classic.Horizon
	Infinity Metric
	// Unit is what a metric of 1 stands for. Only its changes matter.
	Unit int64
}

// Interface is a network interface that is up and has a carrier.
type Interface struct {
	Index int
	Cost  Metric
	// LAN marks a shared segment, which costs each sender its own Cost.
	LAN bool
	MTU int
	// IPv4 and LinkLocal are its own addresses; either may be invalid.
	IPv4, LinkLocal netip.Addr
	// Subnet is that of IPv4, and is invalid on an unnumbered link.
	Subnet netip.Prefix
}

// MaxNeighbours is how many neighbours the interface may have.
func (i *Interface) MaxNeighbours() int {
	if i.LAN {
		return MaxNeighboursPerLAN
	}
	return MaxNeighboursPerInterface
}

// Origin is a prefix as a router announces it.
type Origin struct {
	Prefix netip.Prefix
	Metric Metric
}

// Route says how to forward to a prefix. With an Unreachable metric it
// withdraws the prefix.
type Route struct {
	Prefix netip.Prefix
	Metric Metric
	// Reject, on a withdrawal, keeps packets from following a shorter prefix.
	Reject    bool
	Interface int
	NextHop   netip.Addr
	// Others are the further next hops of a multipath route, in order of preference.
	Others Hops
}

// Vector is one neighbour's advertised distances.
type Vector struct {
	Interface int
	Neighbour netip.Addr
	Cost      Metric
	Distances map[netip.Prefix]Metric
}

// Packet is a datagram to send from the protocol's port.
type Packet struct {
	Interface int
	To        netip.AddrPort
	Payload   []byte
}

// NeighbourChange reports a neighbour gained or dropped.
type NeighbourChange struct {
	Interface int
	Address   netip.Addr
	Up        bool
}

// Counters count input that had no effect.
type Counters struct {
	Malformed uint64 // datagrams that could not be decoded
	OffLink   uint64 // datagrams from an address, port or interface that cannot be a neighbour's
	OverLimit uint64 // neighbours and routes refused by the limits above
}

// Output is the work that a Step leaves. Routes must be in force before
// Packets are sent: loop freedom holds only for installed routes.
type Output struct {
	Neighbours []NeighbourChange
	Routes     []Route
	Packets    []Packet
	// Gap is the time to leave between the packets of a Leave, which has no later Step.
	Gap   time.Duration
	arena []byte
}

// Send appends a packet with a copy of payload, valid until Reset.
func (o *Output) Send(index int, to netip.AddrPort, payload []byte) {
	start := len(o.arena)
	o.arena = append(o.arena, payload...)
	o.Packets = append(o.Packets, Packet{index, to, o.arena[start:len(o.arena):len(o.arena)]})
}

// Reset empties the output and keeps its memory.
func (o *Output) Reset() {
	o.Neighbours = o.Neighbours[:0]
	o.Routes = o.Routes[:0]
	o.Packets = o.Packets[:0]
	o.Gap = 0
	o.arena = o.arena[:0]
}

// Routable reports whether a neighbour may announce the prefix: loopback,
// link-local and multicast addresses are never forwarded to.
func Routable(p netip.Prefix) bool {
	a := p.Addr()
	if a.IsUnspecified() {
		return p.Bits() < 8 // shorter than the reserved 0.0.0.0/8 or ::/8
	}
	return a.IsGlobalUnicast() && !a.Is4In6() && (!a.Is4() || a.As4()[0] != 0)
}
