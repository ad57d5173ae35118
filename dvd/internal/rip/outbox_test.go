package rip

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"emu/dvd/internal/classic"
	"emu/dvd/internal/core"
	"emu/dvd/internal/coretest"
)

const usualInterval = 30 * time.Second

// announcing is the setup of a router with one interface and many prefixes.
func announcing(prefixes int) core.Setup {
	setup := core.Setup{
		Interval: usualInterval, Horizon: classic.PoisonedReverse, Infinity: 16,
		Interfaces: []core.Interface{{Index: 1, Cost: 1, IPv4: netip.MustParseAddr("192.0.2.1")}},
	}
	for i := range prefixes {
		setup.Origins = append(setup.Origins, core.Origin{Prefix: coretest.Prefix(i)})
	}
	return setup
}

func TestSmallTableLeavesAtOnce(t *testing.T) {
	r := New(1, AllVectors)
	r.Configure(0, announcing(750))
	var out core.Output
	r.Step(0, &out)
	if want := 1 + 750/maxEntries; len(out.Packets) != want {
		t.Errorf("the first step sent %d packets, want %d", len(out.Packets), want)
	}
}

func TestLargeTableIsPacedAndWholeThoughRequestsKeepComing(t *testing.T) {
	const many = 4000
	r := New(1, BestRoutes)
	r.Configure(0, announcing(many))
	heard := map[netip.Prefix]bool{}
	sent := 0
	for now := core.Time(0); len(heard) < many; {
		if now > 2*time.Second {
			t.Fatalf("only %d prefixes have been sent", len(heard))
		}
		r.Receive(now, 1, peer, unhex(t, "01020000 0000 0000 00000000 00000000 00000000 00000010"))
		var out core.Output
		next := r.Step(now, &out)
		for _, p := range out.Packets {
			for _, o := range r.Announced(p.Payload) {
				heard[o.Prefix] = true
			}
		}
		sent += len(out.Packets)
		if allowed := 1 + maxBurst + int(now/maxGap); sent > allowed {
			t.Fatalf("%d packets left in %v, want at most %d", sent, now, allowed)
		}
		now = next
	}
}

func TestWithdrawalOvertakesALargeTable(t *testing.T) {
	const many = 4000
	r := New(1, BestRoutes)
	r.Configure(0, announcing(many))
	next := r.Step(0, new(core.Output))
	r.Configure(next, announcing(many-1))
	var out core.Output
	r.Step(next, &out)
	want := core.Origin{Prefix: coretest.Prefix(many - 1), Metric: core.Unreachable}
	if got := r.Announced(out.Packets[0].Payload); len(got) != 1 || got[0] != want {
		t.Errorf("the next packet holds %v, want %v", got, want)
	}
}

// Otherwise one neighbour's useless offers would fill the updates to all others.
func TestOfferThatIsTooLongIsNotPassedOn(t *testing.T) {
	setup := announcing(1)
	setup.Interfaces[0].Cost = 3
	r := New(1, AllVectors)
	r.Configure(0, setup)
	// 100.0.0.1/32 at a metric of 15, and 100.0.0.2/32 at 2.
	r.Receive(0, 1, peer, unhex(t, "02020000 0002 0000 64000001 ffffffff 00000000 0000000f 0002 0000 64000002 ffffffff 00000000 00000002"))
	var out core.Output
	r.Step(0, &out)
	var told []netip.Prefix
	for _, p := range out.Packets {
		for _, o := range r.Announced(p.Payload) {
			told = append(told, o.Prefix)
		}
	}
	if want := []netip.Prefix{coretest.Prefix(0), netip.MustParsePrefix("100.0.0.2/32")}; !slices.Equal(told, want) {
		t.Errorf("the update holds %v, want %v", told, want)
	}
}
