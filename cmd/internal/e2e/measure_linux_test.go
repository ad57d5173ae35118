package e2e

import (
	"fmt"
	"math"
	"testing"
	"time"

	"emu/emu"
)

func TestThroughputIsTheLinksRate(t *testing.T) {
	// A full frame of 1514 bytes holds 1448 of payload.
	const payloadShare = 1448.0 / 1514
	for name, c := range map[string]struct {
		link, from, to string
		rate           float64
	}{
		"slow":       {"rate: 128kbit", "A", "B", 128e3},
		"fast":       {"rate: 100mbit", "A", "B", 100e6},
		"long":       {"rate: 20mbit, delay: 100ms, cost: 1", "A", "B", 20e6},
		"asymmetric": {"rate: 1mbit, reverse: {rate: 10mbit}", "B", "A", 10e6},
	} {
		t.Run(name, func(t *testing.T) {
			l := upText(t, fmt.Sprintf("links: [{ends: [A, B], %s}]", c.link))
			got := decode[emu.Throughput](t, l.emu("throughput", c.from, c.to, "--json"))
			ratio := float64(got.BitsPerSecond) / (c.rate * payloadShare)
			t.Logf("%s over %v, %.1f%% of what fits", got.Speed(), got.Measured, 100*ratio)
			if got.From != c.from || got.To != c.to || math.Abs(ratio-1) > 0.05 {
				t.Errorf("measured %+v, which is %.1f%% of what fits", got, 100*ratio)
			}
		})
	}
}

func TestThroughputWithoutAPath(t *testing.T) {
	l := upText(t, "links: [A B]")
	l.fails("two different nodes", "throughput", "A", "A")
	l.fails("no IPv6", "throughput", "A", "B", "-6")
	l.fails("up to an hour", "throughput", "A", "B", "--duration", "-1s")
	l.emu("link", "A", "B", "down")
	l.emu("wait")
	l.fails("A → B: no connection", "throughput", "A", "B")
}

func TestLinkShowCountsEachDirection(t *testing.T) {
	const count, size = 100, 1000
	l := upText(t, "{routing: {interval: 30s}, links: [{ends: [A, B], delay: 0}]}")
	opened := l.open()
	show := func() []emu.LinkDirection {
		return decode[[]emu.LinkDirection](t, l.emu("link", "B", "A", "show", "--json"))
	}
	receiver, err := opened.ListenPacket(t.Context(), "A", "udp", "A:9")
	must(t, err)
	defer receiver.Close()
	sender, err := opened.Dial(t.Context(), "B", "udp", "A:9")
	must(t, err)
	defer sender.Close()
	send := func() {
		_, err := sender.Write(make([]byte, size))
		must(t, err)
	}
	must(t, receiver.SetReadDeadline(time.Now().Add(patience)))

	before := show()
	for range count {
		send()
		_, _, err := receiver.ReadFrom(make([]byte, size))
		must(t, err)
	}
	passed := show()
	if len(passed) != 2 || passed[0].From != "B" || passed[1].From != "A" {
		t.Fatalf("shown: %+v", passed)
	}
	// Routing packets count too, but are far fewer.
	isAboutCount := func(n uint64) bool { return count <= n && n < count*3/2 }
	if !isAboutCount(passed[0].Packets-before[0].Packets) || !isAboutCount((passed[0].Bytes-before[0].Bytes)/size) ||
		passed[1].Packets-before[1].Packets > count/2 || passed[0].Dropped != before[0].Dropped {
		t.Errorf("after %d datagrams from B, %+v became %+v", count, before, passed)
	}

	l.emu("link", "B", "A", "cut", "--one-way")
	for range count {
		send()
	}
	eventually(t, func() error {
		cut := show()
		if !isAboutCount(cut[0].Dropped-passed[0].Dropped) || cut[1].Dropped != passed[1].Dropped {
			return fmt.Errorf("after %d datagrams into a cut, %+v became %+v", count, passed, cut)
		}
		return nil
	})
}
