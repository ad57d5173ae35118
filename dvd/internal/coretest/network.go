package coretest

import (
	"container/heap"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"emu/dvd/internal/core"
)

// Link joins two nodes, or a node to a LAN. Its interface index is its position plus one.
type Link struct {
	Ends [2]int
	// LAN, unless 0, numbers the LAN that takes the place of the second end. A node
	// has at most one link to each.
	LAN  int
	Cost core.Metric
	// Down is seen by both ends at once; Cut is silent.
	Down, Cut bool
	// Mute silently loses the packets from each end.
	Mute  [2]bool
	Delay time.Duration
}

func (l Link) touches(node int) bool { return l.Ends[0] == node || l.LAN == 0 && l.Ends[1] == node }

// carries reports whether packets pass from one end, 0 or 1, to the other.
func (l Link) carries(from int) bool { return !l.Down && !l.Cut && !l.Mute[from] }

// port is a node's interface.
type port struct{ node, index int }

// across returns the interfaces that one is wired to, working or not.
func (n *Network) across(p port) (others []port) {
	l := n.Links[p.index-1]
	if l.LAN == 0 {
		return []port{{l.Ends[0] + l.Ends[1] - p.node, p.index}}
	}
	for i, other := range n.Links {
		if other.LAN == l.LAN && i+1 != p.index {
			others = append(others, port{other.Ends[0], i + 1})
		}
	}
	return others
}

// passes reports whether packets now get from an interface to one across from it.
func (n *Network) passes(from, to port) bool {
	out, in := n.Links[from.index-1], n.Links[to.index-1]
	if out.LAN != 0 {
		return out.carries(0) && in.carries(1)
	}
	return out.carries(slices.Index(out.Ends[:], from.node))
}

// Network is a set of routers and the packets between them. Change its
// exported fields freely, then call Reconfigure.
type Network struct {
	Links []Link
	// Loss is each packet's chance of being dropped. Jitter is the most extra
	// delay that it may get, which reorders packets.
	Loss   float64
	Jitter time.Duration
	// Setup holds the settings that all routers share.
	Setup core.Setup
	// Shared lists the further prefixes, each with the nodes that announce it.
	Shared []SharedPrefix
	// AfterChange, if set, is called after each change of a node's table.
	AfterChange func(node int, prefix netip.Prefix)

	Now    core.Time
	Tables []map[netip.Prefix]core.Route
	// Routers is nil for a stopped node.
	Routers []core.Router
	Sent    int

	random    *rand.Rand
	deadlines []core.Time
	// stalledUntil is when each node is next given the processor.
	stalledUntil []core.Time
	inFlight     deliveries
	out          core.Output
}

// SharedPrefix is one that any number of nodes announce.
type SharedPrefix struct {
	Prefix netip.Prefix
	Nodes  []int
}

// New returns a network whose nodes are all stopped.
func New(nodes int, links []Link, setup core.Setup, seed uint64) *Network {
	return &Network{
		Links: links, Setup: setup, random: rand.New(rand.NewPCG(seed, 0)),
		Tables:       make([]map[netip.Prefix]core.Route, nodes),
		Routers:      make([]core.Router, nodes),
		deadlines:    make([]core.Time, nodes),
		stalledUntil: make([]core.Time, nodes),
	}
}

// LAN returns stopped nodes that share one LAN, at unequal costs.
func LAN(members int, setup core.Setup) *Network {
	links := make([]Link, members)
	for node := range links {
		links[node] = Link{Ends: [2]int{node}, LAN: 1, Cost: core.Metric(1 + node%MaxCost), Delay: time.Millisecond}
	}
	return New(members, links, setup, 1)
}

// Prefix is the one that a node originates.
func Prefix(node int) netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 0, byte(node >> 8), byte(node)}), 32)
}

func linkLocal(node int) netip.Addr {
	return netip.AddrFrom16([16]byte{0: 0xfe, 1: 0x80, 13: 1, 14: byte(node >> 8), 15: byte(node)})
}

// nodeAt is the node that has an address of either family.
func nodeAt(address netip.Addr) int {
	octets := address.As16()
	return int(octets[14])<<8 | int(octets[15])
}

// Stall keeps a node from running for a time, as an overloaded machine does. What
// arrives meanwhile keeps its time of arrival, as it would in a socket.
func (n *Network) Stall(node int, d time.Duration) { n.stalledUntil[node] = n.Now + d }

// Start runs router on a node, with an empty table.
func (n *Network) Start(node int, router core.Router) {
	n.Routers[node] = router
	n.Tables[node] = map[netip.Prefix]core.Route{}
	n.configure(node)
}

// Stop powers a node off.
func (n *Network) Stop(node int) {
	n.Routers[node] = nil
	n.Tables[node] = nil
}

// Reconfigure tells every router about its links.
func (n *Network) Reconfigure() {
	for node, router := range n.Routers {
		if router != nil {
			n.configure(node)
		}
	}
}

func (n *Network) configure(node int) {
	setup := n.Setup
	setup.Origins = []core.Origin{{Prefix: Prefix(node)}}
	for _, shared := range n.Shared {
		if slices.Contains(shared.Nodes, node) {
			setup.Origins = append(setup.Origins, core.Origin{Prefix: shared.Prefix})
		}
	}
	for i, l := range n.Links {
		if !l.Down && l.touches(node) {
			setup.Interfaces = append(setup.Interfaces,
				core.Interface{Index: i + 1, Cost: l.Cost, LAN: l.LAN != 0, MTU: 1500, IPv4: Prefix(node).Addr(), LinkLocal: linkLocal(node)})
		}
	}
	n.Routers[node].Configure(n.Now, setup)
	n.deadlines[node] = n.Now
}

// Run advances the clock by d.
func (n *Network) Run(d time.Duration) {
	end := n.Now + d
	for {
		node, at := -1, end
		for i, deadline := range n.deadlines {
			deadline = max(deadline, n.stalledUntil[i])
			if n.Routers[i] != nil && deadline < at {
				node = i
				at = deadline
			}
		}
		if len(n.inFlight) > 0 && n.inFlight[0].at <= at {
			n.deliver(heap.Pop(&n.inFlight).(delivery))
			continue
		}
		n.Now = max(n.Now, at)
		if node < 0 {
			return
		}
		n.step(node)
	}
}

func (n *Network) deliver(d delivery) {
	n.Now = d.at
	if router := n.Routers[d.to.node]; router != nil && n.passes(d.from, d.to) {
		router.Receive(n.Now, d.to.index, d.source, d.payload)
		n.deadlines[d.to.node] = n.Now
	}
}

func (n *Network) step(node int) {
	n.out.Reset()
	n.deadlines[node] = n.Routers[node].Step(n.Now, &n.out)
	if n.deadlines[node] <= n.Now {
		panic("the router's next deadline is not in the future, so its loop would spin")
	}
	for _, route := range n.out.Routes {
		n.Tables[node][route.Prefix] = route
		if route.Metric == core.Unreachable {
			delete(n.Tables[node], route.Prefix)
		}
		if n.AfterChange != nil {
			n.AfterChange(node, route.Prefix)
		}
	}
	for _, p := range n.out.Packets {
		n.send(node, p)
	}
}

// send gives each receiver its own chance of loss, and its own delay.
func (n *Network) send(node int, p core.Packet) {
	n.Sent++
	from, source := port{node, p.Interface}, linkLocal(node)
	if p.To.Addr().Is4() {
		source = Prefix(node).Addr()
	}
	for _, to := range n.across(from) {
		if !p.To.Addr().IsMulticast() && nodeAt(p.To.Addr()) != to.node {
			continue
		}
		lost := n.random.Float64() < n.Loss
		if lost {
			continue
		}
		heap.Push(&n.inFlight, delivery{
			at:    n.Now + n.Links[p.Interface-1].Delay + time.Duration(n.random.Int64N(int64(n.Jitter)+1)),
			order: n.Sent, from: from, to: to,
			source: netip.AddrPortFrom(source, p.To.Port()), payload: slices.Clone(p.Payload),
		})
	}
}

type delivery struct {
	at       core.Time
	order    int
	from, to port
	source   netip.AddrPort
	payload  []byte
}

type deliveries []delivery

func (q deliveries) Len() int      { return len(q) }
func (q deliveries) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q *deliveries) Push(x any)   { *q = append(*q, x.(delivery)) }
func (q deliveries) Less(i, j int) bool {
	return q[i].at < q[j].at || q[i].at == q[j].at && q[i].order < q[j].order
}

func (q *deliveries) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
