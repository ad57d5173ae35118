package wire_test

import (
	"testing"
	"time"

	"emu/topo"
)

func TestEachLinkHasItsOwnDelay(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		a, b := w.addNode(), w.addNode()
		w.link(a, b, topo.Shaping{Delay: 20 * ms})
		w.link(a, b, topo.Shaping{Delay: 60 * ms, Rate: 100 * mbit})
		w.apply()
		for _, p := range w.links {
			f := w.flow(p, p.peer)
			f.send(40)
			for i, got := range f.await(40) {
				if got.number != i || got.took < p.Shaping.Delay {
					t.Fatalf("arrival %d is %+v, with a delay of %v", i, got, p.Shaping.Delay)
				}
			}
		}
	})
}

func TestDelayChangesLive(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		p := w.pair(topo.Shaping{Delay: time.Hour})
		for _, delay := range []time.Duration{30 * ms, 0, 50 * ms} {
			p.Shaping.Delay = delay
			w.apply()
			f := w.flow(p, p.peer)
			f.send(1)
			if took := f.await(1)[0].took; took < delay {
				t.Errorf("took %v with a delay of %v", took, delay)
			}
		}
	})
}

func TestJitterReordersWithinAGSOFrame(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		f := w.flow(w.behindRouter(topo.Shaping{Delay: 100 * ms, Jitter: 50 * ms}))
		f.sendGSO(40)
		reordered := false
		for i, got := range f.await(40) {
			reordered = reordered || got.number != i
			if got.took < 50*ms {
				t.Errorf("took %v, less than delay minus jitter", got.took)
			}
		}
		if !reordered {
			t.Error("the frame's packets kept their order")
		}
	})
}

func TestLossActsOnEachPacketOfAGSOFrame(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		const frames, each = 20, 40
		from, to := w.behindRouter(topo.Shaping{Loss: 0.5})
		total := 0
		for range frames {
			f := w.flow(from, to)
			f.sendGSO(each)
			got := len(f.drain())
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
	eachBackend(t, func(t *testing.T, w *network) {
		p := w.pair(topo.Shaping{})
		for _, s := range []topo.Shaping{{Queue: 5}, {Queue: 12}, {Queue: 8, Delay: ms}} {
			p.Shaping.Rate, p.Shaping.Queue, p.Shaping.Delay = mbit/10, s.Queue, s.Delay
			w.apply()
			f := w.flow(p, p.peer)
			f.sendGSO(40)
			// One packet passes in the burst, and another waits for its tokens outside the queue.
			if got := len(f.drain()); got < s.Queue || got > s.Queue+2 {
				t.Errorf("%d packets got through %+v", got, s)
			}
			p.Shaping.Rate, p.Shaping.Delay = 0, 0
			w.apply()
		}
	})
}

func TestRateSpacesPackets(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		p := w.pair(topo.Shaping{Rate: mbit, Delay: ms})
		f := w.flow(p, p.peer)
		start := time.Now()
		f.send(22)
		f.await(22)
		if took, least := time.Since(start), 20*1400*8*time.Microsecond; took < least {
			t.Errorf("took %v, and the rate allows no less than %v", took, least)
		}
	})
}

func TestRoutingPacketsPassAFullQueue(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		for _, delay := range []time.Duration{0, 5 * ms} {
			p := w.pair(topo.Shaping{Rate: mbit, Delay: delay, Queue: 20})
			flood, routing := w.flow(p, p.peer), w.flow(p, p.peer).asRouting()
			for range 10 {
				flood.send(100)
				routing.send(1)
			}
			routing.await(10)
			if got := len(flood.drain()); got == 1000 {
				t.Error("the flood did not fill the queue")
			}
		}
	})
}

func TestCutIsSilent(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		for _, s := range []topo.Shaping{{}, {Delay: ms, Rate: 100 * mbit}} {
			p := w.pair(s)
			f := w.flow(p, p.peer)
			p.Cut = true
			w.apply()
			f.send(10)
			if !p.hasCarrier() || !p.peer.hasCarrier() {
				t.Error("the carrier was lost")
			}
			p.Cut = false
			w.apply()
			if got := f.drain(); len(got) > 0 {
				t.Errorf("%v crossed a cut link", got)
			}
		}
	})
}

func TestTCPArrivesIntact(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		for _, s := range []topo.Shaping{{Delay: ms}, {Delay: ms, Jitter: ms, Loss: 0.01, Rate: 100 * mbit}} {
			from, to := w.behindRouter(s)
			w.transfer(from, to, 2<<20)
		}
	})
}

func TestChangesSpareFramesInFlight(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		a, b := w.addNode(), w.addNode()
		kept := w.link(a, b, topo.Shaping{Delay: 300 * ms, Rate: mbit, Queue: 50})
		other := w.link(a, b, topo.Shaping{})
		w.apply()
		f := w.flow(kept, kept.peer)
		for _, s := range variants {
			f.send(2)
			other.Shaping, other.Cut = s.Shaping, s.Cut
			w.apply()
		}
		// These keep the qdiscs, so even the link that they touch loses nothing.
		kept.Shaping.Jitter, kept.Shaping.Rate = ms, 2*mbit
		w.apply()
		f.await(2 * len(variants))
	})
}
