package rip

import (
	"encoding/hex"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"emu/dvd/internal/classic"
	"emu/dvd/internal/core"
	"emu/dvd/internal/coretest"
)

const interval = time.Second

var horizons = map[string]classic.Horizon{"none": classic.None, "split": classic.SplitHorizon, "poisoned": classic.PoisonedReverse}

func launch(n *coretest.Network, memory Memory) (start func(node int)) {
	start = func(node int) { n.Start(node, New(uint64(node), memory)) }
	for node := range n.Routers {
		start(node)
	}
	return start
}

func TestEachHorizonEndsAtShortestPaths(t *testing.T) {
	const nodes, infinity = 10, 10 * coretest.MaxCost
	for name, horizon := range horizons {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			n := coretest.Draw(t, nodes, core.Setup{Interval: interval, Horizon: horizon, Infinity: infinity})
			n.DrawShared(t)
			start := launch(n, rapid.SampledFrom([]Memory{BestRoutes, AllVectors}).Draw(t, "memory"))
			for range rapid.IntRange(0, 15).Draw(t, "faults") {
				n.Disturb(t, start)
			}
			// Split horizon may wait for a time-out at each step of a count.
			n.Loss = 0
			n.Run(5 * interval)
			for n.Check() != nil {
				if n.Now > time.Hour {
					t.Fatal(n.Check())
				}
				n.Run(interval)
			}
			if n.Jitter != 0 { // an overtaken update may disturb it once more
				n.Jitter = 0
				n.Run(4 * infinity * interval)
			}
			n.Run(infinity * interval)
			if n.Check() != nil {
				t.Fatalf("it did not stay right: %v", n.Check())
			}
		}))
	}
}

func TestRisingCostIsCountedUpUnlessPoisoned(t *testing.T) {
	for horizon, want := range map[classic.Horizon][]core.Metric{classic.None: {4, 6, 8, 10, 11}, classic.PoisonedReverse: {11}} {
		links := []coretest.Link{{Ends: [2]int{0, 1}, Cost: 1, Delay: time.Millisecond}, {Ends: [2]int{1, 2}, Cost: 1, Delay: time.Millisecond}}
		n := coretest.New(3, links, core.Setup{Interval: interval, Horizon: horizon, Infinity: 16}, 1)
		launch(n, AllVectors)
		n.Run(5 * interval)
		var climb []core.Metric
		n.AfterChange = func(node int, prefix netip.Prefix) {
			if node == 0 && prefix == coretest.Prefix(2) {
				climb = append(climb, n.Tables[node][prefix].Metric)
			}
		}
		n.Links[1].Cost = 10
		n.Reconfigure()
		n.Run(interval)
		if !slices.Equal(climb, want) {
			t.Errorf("horizon %d: the distance went %v, want %v", horizon, climb, want)
		}
	}
}

func TestSilentNeighbourIsDroppedAndTakenBack(t *testing.T) {
	n := coretest.New(2, []coretest.Link{{Ends: [2]int{0, 1}, Cost: 1}}, core.Setup{Interval: 30 * time.Second, Infinity: 16}, 1)
	launch(n, AllVectors)
	for _, step := range []struct {
		cut    bool
		run    time.Duration
		routes int
	}{{false, 5, 1}, {true, 84, 1}, {true, 3, 0}, {true, 300, 0}, {false, 30, 1}} {
		n.Links[0].Cut = step.cut
		n.Run(step.run * time.Second)
		if len(n.Tables[0]) != step.routes {
			t.Fatalf("at %v there are %d routes, want %d", n.Now, len(n.Tables[0]), step.routes)
		}
	}
}

// These packets follow §4, and owe nothing to the encoder.
const (
	responseHex = "02020000 "
	ownHex      = "0002 0000 0a000001 ffffffff 00000000 00000001 "
	offerHex    = "0002 0000 c6336400 ffffff00 00000000 00000003 "
)

var peer = netip.MustParseAddrPort("192.0.2.2:520")

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func listener(horizon classic.Horizon) *Router {
	r := New(1, AllVectors)
	r.Configure(0, core.Setup{
		Interval: interval, Horizon: horizon, Infinity: 16,
		Interfaces: []core.Interface{{Index: 1, Cost: 2, IPv4: netip.MustParseAddr("192.0.2.1"), Subnet: netip.MustParsePrefix("192.0.2.0/24")}},
		Origins:    []core.Origin{{Prefix: netip.MustParsePrefix("10.0.0.1/32")}},
	})
	r.Step(0, new(core.Output))
	return r
}

func TestEachHorizonOnTheWire(t *testing.T) {
	for name, back := range map[string]string{
		"none":     "0002 0000 c6336400 ffffff00 00000000 00000005",
		"split":    "",
		"poisoned": "0002 0000 c6336400 ffffff00 00000000 00000010",
	} {
		r := listener(horizons[name])
		r.Receive(0, 1, peer, unhex(t, responseHex+offerHex))
		var out core.Output
		r.Step(interval, &out)
		if diff := cmp.Diff(unhex(t, responseHex+ownHex+back), out.Packets[0].Payload); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestRequestForOneRouteIsAnsweredToItsPortWithoutHorizon(t *testing.T) {
	r, tool := listener(classic.PoisonedReverse), netip.MustParseAddrPort("192.0.2.2:4000")
	r.Receive(0, 1, peer, unhex(t, responseHex+offerHex))
	r.Receive(0, 1, tool, unhex(t, "01020000"+offerHex))
	var out core.Output
	r.Step(0, &out)
	last := out.Packets[len(out.Packets)-1]
	if want := unhex(t, responseHex+"0002 0000 c6336400 ffffff00 00000000 00000005"); last.To != tool || !slices.Equal(last.Payload, want) {
		t.Errorf("sent %x to %v", last.Payload, last.To)
	}
}

func TestBadPacketsAreCountedAndChangeNothing(t *testing.T) {
	r := listener(classic.None)
	for _, text := range []string{
		"02010000" + offerHex,
		responseHex + offerHex + "00",
		responseHex + "ffff 0002 00000000 00000000 00000000 00000000" + offerHex,
		responseHex + "0002 0000 7f000000 ff000000 00000000 00000001",
		responseHex + "0002 0000 c6336400 ff00ff00 00000000 00000001",
		responseHex + "0002 0000 c6336400 ffffff00 00000000 00000000",
	} {
		r.Receive(0, 1, peer, unhex(t, text))
	}
	for _, from := range []string{"192.0.2.2:521", "203.0.113.9:520", "192.0.2.1:520"} {
		r.Receive(0, 1, netip.MustParseAddrPort(from), unhex(t, responseHex+offerHex))
	}
	var out core.Output
	r.Step(0, &out)
	if want := (core.Counters{Malformed: 6, OffLink: 3}); r.Counters() != want || len(out.Routes) > 0 {
		t.Errorf("counters %+v, want %+v; routes %v", r.Counters(), want, out.Routes)
	}
}

func FuzzReceive(f *testing.F) {
	f.Add(unhex(f, responseHex+offerHex+ownHex), unhex(f, "01020000 0000 0000 00000000 00000000 00000000 00000010"))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		for _, p := range coretest.Feed(t, listener(classic.PoisonedReverse), peer, first, second) {
			if len(p.Payload) > headerSize+maxEntries*entrySize {
				t.Fatalf("sent %x", p.Payload)
			}
		}
	})
}
