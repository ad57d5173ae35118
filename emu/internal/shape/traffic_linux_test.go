package shape_test

import (
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"emu/emu/internal/namespace"
	"emu/emu/internal/shape/shapetest"
	"emu/topo"
)

const (
	ms             = time.Millisecond
	mbit topo.Rate = 1_000_000
)

var must = shapetest.Must

func TestMain(m *testing.M) { shapetest.Main(m) }

// pair returns the shaped end of a link between two new nodes, in force.
func pair(w *shapetest.Network, s topo.Shaping) *shapetest.Port {
	p := w.Link(w.AddNode(), w.AddNode(), s)
	w.Apply()
	return p
}

// behindRouter returns the ends of a path whose second link is shaped.
func behindRouter(w *shapetest.Network, s topo.Shaping) (from, to *shapetest.Port) {
	a, b, c := w.AddNode(), w.AddNode(), w.AddNode()
	from, to = w.Link(a, b, topo.Shaping{}), w.Link(b, c, s).Peer
	w.Route(from, to)
	w.Route(to, from)
	w.Apply()
	return from, to
}

func TestEachLinkHasItsOwnDelay(t *testing.T) {
	shapetest.EachBackend(t, func(t *testing.T, w *shapetest.Network) {
		a, b := w.AddNode(), w.AddNode()
		w.Link(a, b, topo.Shaping{Delay: 20 * ms})
		w.Link(a, b, topo.Shaping{Delay: 60 * ms, Rate: 100 * mbit})
		w.Apply()
		for _, p := range a.Ports {
			f := w.Flow(p, p.Peer)
			f.Send(40)
			for i, got := range f.Await(40) {
				if got.Number != i || got.Took < p.Delay {
					t.Fatalf("arrival %d is %+v, with a delay of %v", i, got, p.Delay)
				}
			}
		}
	})
}

func TestDelayChangesLive(t *testing.T) {
	shapetest.EachBackend(t, func(t *testing.T, w *shapetest.Network) {
		p := pair(w, topo.Shaping{Delay: time.Hour})
		for _, delay := range []time.Duration{30 * ms, 0, 50 * ms} {
			p.Delay = delay
			w.Apply()
			f := w.Flow(p, p.Peer)
			f.Send(1)
			if took := f.Await(1)[0].Took; took < delay {
				t.Errorf("took %v with a delay of %v", took, delay)
			}
		}
	})
}

func TestJitterReordersWithinAGSOFrame(t *testing.T) {
	shapetest.EachBackend(t, func(t *testing.T, w *shapetest.Network) {
		f := w.Flow(behindRouter(w, topo.Shaping{Delay: 100 * ms, Jitter: 50 * ms}))
		f.SendGSO(40)
		reordered := false
		for i, got := range f.Await(40) {
			reordered = reordered || got.Number != i
			if got.Took < 50*ms {
				t.Errorf("took %v, less than delay minus jitter", got.Took)
			}
		}
		if !reordered {
			t.Error("the frame's packets kept their order")
		}
	})
}

func TestLossActsOnEachPacketOfAGSOFrame(t *testing.T) {
	shapetest.EachBackend(t, func(t *testing.T, w *shapetest.Network) {
		const frames, each = 20, 40
		from, to := behindRouter(w, topo.Shaping{Loss: 0.5})
		total := 0
		for range frames {
			f := w.Flow(from, to)
			f.SendGSO(each)
			got := len(f.Drain())
			if got == 0 || got == each {
				t.Fatalf("%d of a frame's %d packets arrived", got, each)
			}
			total += got
		}
		// Six standard deviations.
		if total < 315 || total > 485 {
			t.Errorf("%d of %d packets arrived", total, frames*each)
		}
	})
}

func TestQueueCountsWireSizedPackets(t *testing.T) {
	shapetest.EachBackend(t, func(t *testing.T, w *shapetest.Network) {
		p := pair(w, topo.Shaping{})
		for _, s := range []topo.Shaping{{Queue: 5}, {Queue: 12}, {Queue: 8, Delay: ms}} {
			p.Rate, p.Queue, p.Delay = mbit/10, s.Queue, s.Delay
			w.Apply()
			f := w.Flow(p, p.Peer)
			f.SendGSO(40)
			// The burst may let one packet pass before the queue fills.
			if got := len(f.Drain()); got < s.Queue || got > s.Queue+2 {
				t.Errorf("%d packets got through %+v", got, s)
			}
			p.Rate, p.Delay = 0, 0
			w.Apply()
		}
	})
}

func TestRateSpacesPackets(t *testing.T) {
	shapetest.EachBackend(t, func(t *testing.T, w *shapetest.Network) {
		p := pair(w, topo.Shaping{Rate: mbit, Delay: ms})
		f := w.Flow(p, p.Peer)
		start := time.Now()
		f.Send(22)
		f.Await(22)
		if took, least := time.Since(start), 20*shapetest.Size*8*time.Microsecond; took < least {
			t.Errorf("took %v, and the rate allows no less than %v", took, least)
		}
	})
}

func TestRoutingPacketsPassAFullQueue(t *testing.T) {
	shapetest.EachBackend(t, func(t *testing.T, w *shapetest.Network) {
		p := pair(w, topo.Shaping{Rate: mbit, Delay: 5 * ms, Queue: 20})
		flood, routing := w.Flow(p, p.Peer), w.Flow(p, p.Peer).AsRouting()
		for range 10 {
			flood.Send(100)
			routing.Send(1)
		}
		routing.Await(10)
		if got := len(flood.Drain()); got == 1000 {
			t.Error("the flood did not fill the queue")
		}
	})
}

func TestCutIsSilent(t *testing.T) {
	shapetest.EachBackend(t, func(t *testing.T, w *shapetest.Network) {
		for _, s := range []topo.Shaping{{}, {Delay: ms, Rate: 100 * mbit}} {
			p := pair(w, s)
			f := w.Flow(p, p.Peer)
			p.Cut = true
			w.Apply()
			f.Send(10)
			if !p.Up() || !p.Peer.Up() {
				t.Error("the carrier was lost")
			}
			p.Cut = false
			w.Apply()
			if got := f.Drain(); len(got) > 0 {
				t.Errorf("%v crossed a cut link", got)
			}
		}
	})
}

func TestTCPArrivesIntact(t *testing.T) {
	shapetest.EachBackend(t, func(t *testing.T, w *shapetest.Network) {
		for _, s := range []topo.Shaping{{Delay: ms}, {Delay: ms, Jitter: ms, Loss: 0.01, Rate: 100 * mbit}} {
			from, to := behindRouter(w, s)
			w.Transfer(from, to, 2<<20)
		}
	})
}

func TestChangesSpareFramesInFlight(t *testing.T) {
	shapetest.EachBackend(t, func(t *testing.T, w *shapetest.Network) {
		a, b := w.AddNode(), w.AddNode()
		kept := w.Link(a, b, topo.Shaping{Delay: 300 * ms, Rate: mbit, Queue: 50})
		other := w.Link(a, b, topo.Shaping{})
		w.Apply()
		f := w.Flow(kept, kept.Peer)
		for _, s := range variants {
			f.Send(2)
			other.Shaping, other.Cut = s.Shaping, s.Cut
			w.Apply()
		}
		// These keep the qdiscs, so even the link that they touch loses nothing.
		kept.Jitter, kept.Rate = ms, 2*mbit
		w.Apply()
		f.Await(2 * len(variants))
	})
}

func TestAForeignSourceAddressStaysOnItsLink(t *testing.T) {
	shapetest.EachBackend(t, func(t *testing.T, w *shapetest.Network) {
		a := w.AddNode()
		p, other := w.Link(a, w.AddNode(), topo.Shaping{Delay: ms}), w.Link(a, w.AddNode(), topo.Shaping{Delay: ms})
		w.Apply()
		link, err := a.Netlink.LinkByIndex(other.Index)
		must(t, err)
		must(t, a.Netlink.LinkSetHardwareAddr(namespace.Device(p.Index), link.Attrs().HardwareAddr))
		// A new address flushes the neighbours.
		peer, err := p.Peer.Node.Netlink.LinkByIndex(p.Peer.Index)
		must(t, err)
		must(t, a.Netlink.NeighSet(&netlink.Neigh{
			LinkIndex: p.Index, State: netlink.NUD_PERMANENT, IP: p.Peer.IP(), HardwareAddr: peer.Attrs().HardwareAddr,
		}))
		f := w.Flow(p, p.Peer)
		f.Send(1)
		f.Await(1)
	})
}
