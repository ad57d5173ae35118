// Package coretest runs protocol cores on an in-memory network with a virtual
// clock. A run depends only on its seed, so a failure replays exactly.
package coretest

import (
	"container/heap"
	"math/rand/v2"
	"net/netip"
	"time"

	"emu/dvd/internal/core"
)

// Link joins two nodes. Its interface index at both ends is its position plus one.
type Link struct {
	Ends [2]int
	Cost core.Metric
	// Down is seen by both ends at once; Cut is silent.
	Down, Cut bool
	Delay     time.Duration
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
	// AfterChange, if set, is called after each change of a node's table.
	AfterChange func(node int, prefix netip.Prefix)

	Now    core.Time
	Tables []map[netip.Prefix]core.Route
	// Routers is nil for a stopped node.
	Routers []core.Router
	Sent    int

	random    *rand.Rand
	deadlines []core.Time
	inFlight  deliveries
	out       core.Output
}

// New returns a network whose nodes are all stopped.
func New(nodes int, links []Link, setup core.Setup, seed uint64) *Network {
	return &Network{
		Links: links, Setup: setup, random: rand.New(rand.NewPCG(seed, 0)),
		Tables:    make([]map[netip.Prefix]core.Route, nodes),
		Routers:   make([]core.Router, nodes),
		deadlines: make([]core.Time, nodes),
	}
}

// Prefix is the one that a node originates.
func Prefix(node int) netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 0, byte(node >> 8), byte(node)}), 32)
}

func linkLocal(node int) netip.Addr {
	return netip.AddrFrom16([16]byte{0: 0xfe, 1: 0x80, 13: 1, 14: byte(node >> 8), 15: byte(node)})
}

// Peer is the node across an interface.
func (n *Network) Peer(node, index int) int {
	ends := n.Links[index-1].Ends
	return ends[0] + ends[1] - node
}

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
	for i, l := range n.Links {
		if !l.Down && (l.Ends[0] == node || l.Ends[1] == node) {
			setup.Interfaces = append(setup.Interfaces,
				core.Interface{Index: i + 1, Cost: l.Cost, MTU: 1500, IPv4: Prefix(node).Addr(), LinkLocal: linkLocal(node)})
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
	if l := n.Links[d.index-1]; n.Routers[d.to] != nil && !l.Down && !l.Cut {
		n.Routers[d.to].Receive(n.Now, d.index, d.from, d.payload)
		n.deadlines[d.to] = n.Now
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
		n.Sent++
		lost := n.random.Float64() < n.Loss
		if lost {
			continue
		}
		from := linkLocal(node)
		if p.To.Addr().Is4() {
			from = Prefix(node).Addr()
		}
		heap.Push(&n.inFlight, delivery{
			at:    n.Now + n.Links[p.Interface-1].Delay + time.Duration(n.random.Int64N(int64(n.Jitter)+1)),
			order: n.Sent, to: n.Peer(node, p.Interface), index: p.Interface,
			from: netip.AddrPortFrom(from, p.To.Port()), payload: append([]byte(nil), p.Payload...),
		})
	}
}

type delivery struct {
	at               core.Time
	order, to, index int
	from             netip.AddrPort
	payload          []byte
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
