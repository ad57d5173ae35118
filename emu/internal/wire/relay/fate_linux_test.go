package relay

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"emu/topo"
)

func seededLane() *lane {
	l := new(lane)
	l.set(Lane{From: 1, Shaping: topo.Shaping{Loss: 0.2, Burst: 5}, Seed: new(uint64(7))})
	return l
}

// loses draws the fate of a datagram from a source port.
func (l *lane) loses(port int) bool {
	f := packet{udp: true}.build()
	binary.BigEndian.PutUint16(f.ethernet()[ethernetHeader+ipv4Header:], uint16(port))
	return l.diceFor(f).roll(&l.Shaping).lost
}

func TestASeededFlowIgnoresItsPortAndLaterFlows(t *testing.T) {
	alone, beside := seededLane(), seededLane()
	var first, second, other []bool
	for range 500 {
		first = append(first, alone.loses(1000))
		second = append(second, beside.loses(2000))
		other = append(other, beside.loses(3000))
	}
	if !slices.Equal(first, second) {
		t.Error("the first flow met other fates")
	}
	if slices.Equal(second, other) {
		t.Error("two flows met the same fates")
	}
}

func TestSeededFlowsOfOnePacketLoseTheirShare(t *testing.T) {
	l, lost := seededLane(), 0
	for port := range 10_000 {
		if l.loses(port) {
			lost++
		}
	}
	// Four standard deviations.
	if lost < 1840 || lost > 2160 || len(l.flows.dice) > mostFlows {
		t.Errorf("%d were lost, and %d flows are remembered", lost, len(l.flows.dice))
	}
}

func TestEveryFlippedBitBreaksTheChecksum(t *testing.T) {
	for _, p := range []packet{{}, {ipv6: true}, {udp: true}, {ipv6: true, udp: true}} {
		p.payload = []byte("odd")
		verifies := func(f frame) bool {
			ip, _ := f.ip()
			return sum(slices.Concat(ip.source, ip.destination, []byte{0, ip.protocol, 0, byte(len(ip.payload))}, ip.payload)) == 0xffff
		}
		if f := p.build(); !f.finishChecksum() || !verifies(f) {
			t.Fatalf("%+v: the finished checksum is wrong", p)
		}
		for damage := range uint32(400) {
			if f := p.build(); !f.corrupt(damage) || f.needsChecksum() || verifies(f) {
				t.Fatalf("%+v: damage %d goes unseen", p, damage)
			}
		}
	}
	if arp := frameOf(0x08, 0x06, 0, 1); arp.corrupt(0) {
		t.Error("ARP is delivered damaged")
	}
}

func TestATraceCountsBytesAndWastesIdleChances(t *testing.T) {
	const routing = 0xc0
	trace := tracer{times: []time.Duration{0, 4, 4, 10}}
	var left []time.Duration
	send := func(h *held) { left = append(left, h.due) }
	for _, p := range []struct {
		due  time.Duration
		size int
		tos  byte
	}{
		{1, 1000, 0}, {1, 1000, 0}, {1, 1500, 0}, {1, 1000, routing}, // the last goes second
		{1020, 500, 0}, {1020, 3000, 0},
	} {
		f := append(frameOf(0x08, 0, 0x45, p.tos), make([]byte, p.size-2)...)
		trace.serve(p.due, send)
		trace.add(&held{frame: f, due: p.due}, 10)
	}
	trace.serve(time.Hour, send)
	if want := []time.Duration{4, 4, 4, 10, 1020, 1024}; !slices.Equal(left, want) {
		t.Errorf("the frames left at %v, want %v", left, want)
	}
}
