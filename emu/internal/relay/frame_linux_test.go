package relay

import (
	"math/rand/v2"
	"testing"
	"time"

	"emu/emu/internal/shape"
	"emu/topo"
)

// frameOf returns a frame from port 16 that goes on with rest, from the EtherType.
func frameOf(rest ...byte) frame {
	return append(append(make(frame, vnetHeader+6), shape.MAC(16)...), rest...)
}

func TestControl(t *testing.T) {
	for _, c := range []struct {
		name string
		f    frame
		want bool
	}{
		{"IPv4 CS6", frameOf(0x08, 0x00, 0x45, 0xc0), true},
		{"IPv4 EF", frameOf(0x08, 0x00, 0x45, 0xb8), false},
		{"IPv6 CS6", frameOf(0x86, 0xdd, 0x6c, 0x00), true},
		{"IPv6 with a flow label", frameOf(0x86, 0xdd, 0x60, 0x0f), false},
		{"ARP", frameOf(0x08, 0x06, 0xff, 0xff), false},
		{"truncated", frameOf(0x08, 0x00, 0x45), false},
	} {
		if got := c.f.control(); got != c.want {
			t.Errorf("%s: got %v", c.name, got)
		}
	}
}

func TestFate(t *testing.T) {
	const draws = 100_000
	s := topo.Shaping{Delay: 1000, Jitter: 200, Loss: 0.1}
	random := rand.New(rand.NewPCG(1, 2))
	var quarters [4]int
	for range draws {
		hold, lost := fate(s, random)
		if lost {
			continue
		}
		if hold < 800 || hold > 1200 {
			t.Fatalf("held for %v", hold)
		}
		quarters[min((hold-800)/100, 3)]++
	}
	for _, got := range quarters {
		if want := draws * 9 / 10 / 4; got < want*97/100 || got > want*103/100 {
			t.Fatalf("the range's quarters have %v draws, want about %d each", quarters, want)
		}
	}
}

func TestScheduleOrder(t *testing.T) {
	var s schedule
	for i, due := range []time.Duration{3, 1, 2, 1, 1} {
		s.add(frameOf(0, 0), &port{index: i}, due)
	}
	for _, want := range []int{1, 3, 4, 2, 0} {
		if got := s.first().port.index; got != want {
			t.Fatalf("got frame %d, want %d", got, want)
		}
		s.removeFirst()
	}
	if s.first() != nil || s.bytes != 0 {
		t.Errorf("%d bytes are left", s.bytes)
	}
}

func TestAFullScheduleTakesOnlyRoutingTraffic(t *testing.T) {
	data, routing := frameOf(0x08, 0x00, 0x45, 0), frameOf(0x08, 0x00, 0x45, 0xc0)
	s := schedule{bytes: memoryBound}
	if s.add(data, nil, 0) || !s.add(routing, nil, 0) {
		t.Error("the reserve is not kept for routing traffic")
	}
	if s.bytes = memoryBound + controlReserve; s.add(routing, nil, 0) {
		t.Error("routing traffic is unbounded")
	}
}

func FuzzAdmit(f *testing.F) {
	whole := frameOf(0x86, 0xdd, 0x6c, 0x00)
	for size := range len(whole) + 1 {
		f.Add([]byte(whole[:size]))
	}
	f.Add([]byte(frameOf(make([]byte, 1<<16)...)))
	f.Fuzz(func(_ *testing.T, data []byte) {
		w := &forwarder{start: time.Now()}
		w.admit(new(node), data[:min(len(data), len(w.buffer))])
		if h := w.schedule.first(); h != nil {
			h.frame.control()
		}
	})
}
