package rip

import (
	"net/netip"
	"testing"
	"time"

	"emu/dvd/internal/classic"
	"emu/dvd/internal/core"
	"emu/dvd/internal/coretest"
)

// triangle joins an origin (0) to node 1 by link 0, which is down, and to node 2
// by a long link. It runs until all have routes.
func triangle(memory Memory, horizon classic.Horizon, long core.Metric) *coretest.Network {
	links := []coretest.Link{{Ends: [2]int{0, 1}, Cost: 1, Down: true}, {Ends: [2]int{1, 2}, Cost: 1}, {Ends: [2]int{0, 2}, Cost: long}}
	n := coretest.New(3, links, core.Setup{Interval: usualInterval, Horizon: horizon, Infinity: 16}, 1)
	for node := range n.Routers {
		n.Start(node, New(uint64(node), memory))
	}
	n.Run(5 * time.Second)
	return n
}

func TestOfferThatSplitHorizonCannotTakeBackIsNotUsed(t *testing.T) {
	for _, memory := range []Memory{BestRoutes, AllVectors} {
		n := triangle(memory, classic.SplitHorizon, 5)
		n.Links[0].Down = false
		n.Reconfigure()
		n.Run(5 * time.Second)
		if got := n.Tables[2][coretest.Prefix(0)].Metric; got != 2 {
			t.Fatalf("memory %d: node 2 has the distance %d, want 2 through node 1", memory, got)
		}
		n.Links[0].Down = true
		n.Links[2].Down = true
		n.Reconfigure()
		n.Run(time.Millisecond)
		for _, node := range []int{1, 2} {
			if route, ok := n.Tables[node][coretest.Prefix(0)]; ok {
				t.Errorf("memory %d: node %d still has %+v", memory, node, route)
			}
		}
	}
}

func TestAlternativeIsFoundBeforeThePeriodicUpdate(t *testing.T) {
	for _, memory := range []Memory{BestRoutes, AllVectors} {
		n := triangle(memory, classic.PoisonedReverse, 1)
		for _, down := range []bool{false, true} {
			n.Links[0].Down = down
			n.Reconfigure()
			n.Run(5 * time.Second)
			if err := n.Check(); err != nil {
				t.Errorf("memory %d, link down %v: %v", memory, down, err)
			}
		}
	}
}

func TestNeighboursOnOneInterfaceAreToldApart(t *testing.T) {
	const farther, lost = "0002 0000 c6336400 ffffff00 00000000 00000005", "0002 0000 c6336400 ffffff00 00000000 00000010"
	second := netip.MustParseAddrPort("192.0.2.3:520")
	r := listener(classic.PoisonedReverse)
	for _, step := range []struct {
		from  netip.AddrPort
		entry string
		want  netip.Addr
	}{
		{second, farther, second.Addr()},
		{peer, offerHex, peer.Addr()},
		{second, lost, peer.Addr()},
		{second, farther, peer.Addr()},
		{peer, lost, second.Addr()},
		{second, lost, netip.Addr{}},
	} {
		r.Receive(0, 1, step.from, unhex(t, responseHex+step.entry))
		r.Step(0, new(core.Output))
		var got netip.Addr
		for route := range r.Routes() {
			got = route.NextHop
		}
		if got != step.want {
			t.Fatalf("after %s from %v the next hop is %v, want %v", step.entry, step.from, got, step.want)
		}
	}
}
