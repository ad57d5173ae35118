package wire_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"

	"emu/emu/internal/spec"
	"emu/topo"
)

func TestCarriersFollowBothEndsInAnyOrder(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		p := w.pair(topo.Shaping{Delay: ms, Rate: 100 * mbit})
		ends := [2]*end{p, p.peer}
		up := [2]bool{true, true}
		random := rand.New(rand.NewPCG(1, 2))
		for round := range 150 {
			// The process hears of some changes one by one, of others together, and of some never.
			finish := func() {}
			switch round % 10 {
			case 1, 4, 7:
				finish = w.pause()
			case 9:
				w.endProcess()
				finish = func() { must(t, w.Serve(t.Context(), w.spec())) }
			}
			for range 1 + random.IntN(3) {
				side := random.IntN(2)
				up[side] = !up[side]
				w.setUp(ends[side], up[side])
			}
			finish()
			w.settle()
			want := up[0] && up[1]
			if p.hasCarrier() != want || p.peer.hasCarrier() != want {
				t.Fatalf("round %d: the ends are up: %v, and have carriers: %v, %v", round, up, p.hasCarrier(), p.peer.hasCarrier())
			}
			if want {
				w.checkDelays(p)
				w.checkDelays(p.peer)
			}
		}
	})
}

func TestCarrierLossIsQuick(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		p := w.pair(topo.Shaping{Delay: 50 * ms, Rate: 10 * mbit})
		updates, far := make(chan netlink.LinkUpdate, 1000), netns.NsHandle(p.peer.node.Fd())
		must(t, netlink.LinkSubscribeAt(far, updates, t.Context().Done()))
		change := func(up bool) time.Duration {
			start := time.Now()
			w.setUp(p, up)
			for timeout := time.After(patience); ; {
				select {
				case update := <-updates:
					if (update.Flags&unix.IFF_RUNNING != 0) == up {
						return time.Since(start)
					}
				case <-timeout:
					t.Fatal("the far end heard nothing")
				}
			}
		}
		undisturbed(t, func() error {
			var losses []time.Duration
			for range 21 {
				losses = append(losses, change(false))
				change(true)
			}
			t.Log("median", median(losses))
			if median(losses) >= 5*ms {
				return fmt.Errorf("the median is %v", median(losses))
			}
			return nil
		})
	})
}

func TestDeletingAnEndTakesTheFarCarrier(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		for _, s := range []topo.Shaping{{}, {Delay: ms}} {
			p := w.pair(s)
			must(t, p.node.Netlink.LinkDel(p.device()))
			eventually(t, "the carrier to go", func() bool { return !p.peer.hasCarrier() })
			must(t, w.Shape(t.Context(), w.spec(), nil))
			if made := w.apply(); len(made) != 1 || made[0] != p.Index {
				t.Errorf("made %v", made)
			}
			w.checkDelays(p)
			w.checkDelays(p.peer)
		}
	})
}

func TestMissedEventsAreMadeUpFor(t *testing.T) {
	w := newNetwork(t, spec.Relay)
	noisy, p := w.pair(topo.Shaping{}), w.pair(topo.Shaping{})
	resume := w.pause()
	// More events than the socket holds.
	for i := range 8000 {
		must(t, noisy.node.Netlink.LinkSetMTU(noisy.device(), 1400+i%2))
	}
	w.setUp(p, false)
	resume()
	eventually(t, "the carrier to go", func() bool { return !p.peer.hasCarrier() })
}
