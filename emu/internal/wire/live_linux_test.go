package wire_test

import (
	"encoding/binary"
	"io"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"emu/topo"
)

// finished reports whether a frame of TCP over IPv4 fits the MTU and has its checksum.
func finished(frame []byte) bool {
	segment := frame[14+20:]
	words := slices.Concat(frame[14+12:14+20], []byte{0, frame[14+9], byte(len(segment) >> 8), byte(len(segment))}, segment, []byte{0})
	total := 0
	for ; len(words) >= 2; words = words[2:] {
		total += int(binary.BigEndian.Uint16(words))
	}
	return len(frame) <= 14+1500 && total%0xffff == 0
}

func TestLiveOffloadsGoAndComeBack(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		for _, delay := range []time.Duration{0, ms} {
			p := w.pair(topo.Shaping{Delay: delay})
			w.setUp(p, false)
			must(t, p.node.Netlink.LinkSetName(p.device(), "uplink"))
			must(t, p.node.Netlink.AddrDel(p.device(), p.address()))
			w.configure(p)
			w.settle()
			for _, off := range []bool{true, false, true} {
				p.Shaping.NoOffload, p.peer.Shaping.NoOffload = off, off
				if len(w.drift()) != 2 {
					t.Errorf("before the change, the drift is %v", w.drift())
				}
				w.apply()
				if len(w.drift()) > 0 {
					t.Errorf("after the change, the drift is %v", w.drift())
				}
				captures := []tap{w.tap(p).bothWays(), w.tap(p.peer).bothWays()}
				w.transfer(p, p.peer, 20_000)
				for _, capture := range captures {
					all, longest := true, 0
					for seen := 0; seen < 20_000; {
						frame := capture.receive()
						all = all && finished(frame)
						longest = max(longest, len(frame))
						seen += len(frame)
					}
					if all != off || (longest == 14+1500) != off {
						t.Errorf("with NoOffload %v, all frames are finished: %v, and the longest has %d bytes", off, all, longest)
					}
				}
			}
		}
	})
}

func TestLiveRateChangesKeepTheQueue(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		for _, s := range []topo.Shaping{{}, {Delay: ms}} {
			p := w.pair(s)
			f := w.flow(p, p.peer)
			for _, rate := range []topo.Rate{mbit, mbit / 2, 2 * mbit, mbit, 0, mbit, 500 * mbit, mbit, 0} {
				p.Shaping.Rate = rate
				w.apply()
				if drifts := w.drift(); len(drifts) > 0 {
					t.Errorf("at %v, the drift is %v", rate, drifts)
				}
				f.send(10)
			}
			f.await(f.sent)
		}
	})
}

func TestLiveRateChangesSpareASteadyFlow(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		for _, delay := range []time.Duration{0, ms} {
			p := w.pair(topo.Shaping{Delay: delay, Rate: mbit, Queue: 5000})
			f := w.flow(p, p.peer)
			f.size = 100
			var sending sync.WaitGroup
			var done atomic.Bool
			stop := func() {
				done.Store(true)
				sending.Wait()
			}
			t.Cleanup(stop)
			sending.Go(func() {
				for !done.Load() {
					f.offer(mbit, 10)
				}
			})
			for _, rate := range []topo.Rate{mbit / 2, 200 * mbit, mbit / 2, 0, mbit / 2, 2 * mbit} {
				f.await(len(f.arrived()) + 20)
				p.Shaping.Rate = rate
				w.apply()
			}
			stop()
			f.await(f.sent)
		}
	})
}

func TestLiveRateDropsBelowTheFramesInItsQueue(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		// Above 100 Mbit/s the queue holds whole GSO frames, which a slow link's bucket cannot.
		p := w.pair(topo.Shaping{Rate: 101 * mbit})
		out, in := w.connect(p, p.peer)
		go func() { _, _ = out.Write(make([]byte, 4<<20)) }() // the reader notices a failure
		_, err := io.ReadFull(in, make([]byte, 2<<20))
		must(t, err)
		p.Shaping.Rate = 20 * mbit
		w.apply()
		_, err = io.ReadFull(in, make([]byte, 2<<20))
		must(t, err)
	})
}

func TestLiveCountersAddUp(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		for _, s := range []topo.Shaping{{}, {Loss: 0.3}, {Rate: mbit, Queue: 5}, {Delay: ms, Loss: 0.3, Rate: mbit, Queue: 5}} {
			p := w.pair(s)
			f, back := w.flow(p, p.peer), w.flow(p.peer, p)
			p.Cut = true
			w.apply()
			f.send(10)
			back.send(3)
			back.await(3)
			eventually(t, "the cut to count", func() bool { return w.show(p)[0].Dropped == 10 })
			p.Cut = false
			w.apply()
			f.send(50)
			eventually(t, "the counts to add up over "+s.String(), func() bool {
				d, arrived := w.show(p)[0], uint64(len(f.arrived()))
				return d.Packets == arrived && d.Bytes == arrived*(1400+udpOverhead) && d.Dropped == 60-arrived
			})
			both := w.show(p)
			if d := both[1]; d.From != p.peer.Node || d.To != p.Node || d.Packets != 3 || d.Dropped != 0 || len(d.Qdiscs) > 0 {
				t.Errorf("the other way has %+v", d)
			}
			if qdiscs := strings.Join(both[0].Qdiscs, "\n"); strings.Contains(qdiscs, "rate 1mbit") != (s.Rate > 0) {
				t.Errorf("%v has the qdiscs\n%s", s, qdiscs)
			}
		}
	})
}
