package wire_test

import (
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"emu/emu/internal/wire"
	"emu/topo"
)

// probes is how many datagrams measure a chance.
const probes = 2000

// probe sends small datagrams, and returns those that arrive.
func (w *network) probe(from, to *end, count int) []arrival {
	f := w.flow(from, to)
	f.size = 17 // odd, as a checksum must cope with
	f.offer(10*mbit, count)
	return f.drain()
}

// checkShare allows five standard deviations. spread is how much wider they are than for independent draws.
func checkShare(t *testing.T, what string, got, of int, chance topo.Loss, spread float64) {
	t.Helper()
	t.Logf("%s: %.2f%% for %v", what, 100*float64(got)/float64(of), chance)
	want := float64(of) * float64(chance)
	if math.Abs(float64(got)-want) > 5*spread*math.Sqrt(want*float64(1-chance)) {
		t.Errorf("%s: %d of %d, want %v", what, got, of, chance)
	}
}

// missing returns the numbers below count that did not arrive.
func missing(arrivals []arrival, count int) (lost []int) {
	arrived := map[int]bool{}
	for _, a := range arrivals {
		arrived[a.number] = true
	}
	for number := range count {
		if !arrived[number] {
			lost = append(lost, number)
		}
	}
	return lost
}

func (w *network) show(p *end) [2]wire.Direction {
	directions, err := w.Show(w.t.Context(), w.spec(), p.cable)
	must(w.t, err)
	return directions
}

func TestBadLinkLosesInBursts(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		const count = 2 * probes
		p := w.pair(topo.Shaping{Loss: 0.3, Burst: 4})
		lost, runs := missing(w.probe(p, p.peer, count), count), 0
		for i := range lost {
			if i == 0 || lost[i-1] != lost[i]-1 {
				runs++
			}
		}
		checkShare(t, "lost", len(lost), count, p.Shaping.Loss, 2.15)
		// Five standard deviations. Independent losses would give 1.4.
		mean := float64(len(lost)) / float64(runs)
		t.Logf("mean run %.2f", mean)
		if math.Abs(mean-4) > 1 {
			t.Errorf("runs have a mean length of %.2f", mean)
		}
	})
}

func TestBadLinkDuplicates(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		p := w.pair(topo.Shaping{Duplicate: 0.2})
		arrivals := w.probe(p, p.peer, probes)
		checkShare(t, "duplicated", len(arrivals)-probes, probes, p.Shaping.Duplicate, 1)
		if lost := missing(arrivals, probes); len(lost) > 0 {
			t.Errorf("lost %v", lost)
		}
	})
}

// udpErrors counts the datagrams that a node has refused for their checksum or length.
func (w *network) udpErrors(n *node) (refused, checksums int) {
	var text []byte
	must(w.t, n.Do(func() (err error) {
		text, err = os.ReadFile("/proc/thread-self/net/snmp")
		return err
	}))
	rows := strings.Split(string(text), "\nUdp: ")
	names, values := strings.Fields(rows[1]), strings.Fields(rows[2])
	read := func(name string) int {
		value, err := strconv.Atoi(values[slices.Index(names, name)])
		must(w.t, err)
		return value
	}
	return read("InErrors"), read("InCsumErrors")
}

func TestBadLinkCorruptsWhatChecksumsThenCatch(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		from, to := w.behindRouter(topo.Shaping{Corrupt: 0.2})
		lost := len(missing(w.probe(from, to, probes), probes))
		checkShare(t, "corrupted", lost, probes, 0.2, 1)
		// The bits of the length are 8% of all, and UDP tests those first.
		if refused, checksums := w.udpErrors(to.node); refused < lost || checksums < lost*8/10 {
			t.Errorf("%d were lost, but UDP refused %d, and %d for their checksum", lost, refused, checksums)
		}
		to.peer.Shaping.Corrupt = 0.02
		w.apply()
		w.transfer(from, to, 1<<20)
	})
}

func TestBadLinkReorders(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		p := w.pair(topo.Shaping{Delay: time.Second, Reorder: 0.2})
		f := w.flow(p, p.peer)
		f.size = 16
		f.offer(10*mbit, probes)
		// A packet has overtaken if an earlier one arrives after it.
		overtook, earliest := 0, probes
		for _, a := range slices.Backward(f.await(probes)) {
			if a.number > earliest {
				overtook++
			}
			earliest = min(earliest, a.number)
		}
		checkShare(t, "reordered", overtook, probes, p.Shaping.Reorder, 1)
	})
}

func TestBadLinkJittersInOrder(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		p := w.pair(topo.Shaping{Delay: 20 * ms, Jitter: 10 * ms, KeepOrder: true})
		f := w.flow(p, p.peer)
		f.offer(2*mbit, 150)
		f.send(50)
		var delays []time.Duration
		for i, a := range f.await(200) {
			if a.number != i {
				t.Fatalf("arrival %d is packet %d", i, a.number)
			}
			delays = append(delays, a.took)
		}
		least, typical := slices.Min(delays), median(delays[:150])
		if least < 10*ms || least > 16*ms || typical < 18*ms || typical > 30*ms {
			t.Errorf("the least delay is %v, and the median %v", least, typical)
		}
		p.Shaping.KeepOrder = false
		w.apply()
		f.send(50)
		if slices.IsSortedFunc(f.await(250), func(a, b arrival) int { return a.number - b.number }) {
			t.Error("the link still keeps order")
		}
	})
}

func TestBadLinkLosesTheSamePacketsWithTheSameSeed(t *testing.T) {
	eachBackend(t, func(t *testing.T, first *network) {
		const count = 300
		// Each run has a lab, and so ports, of its own. Other traffic comes between every few packets.
		run := func(seed uint64, every int) []int {
			w := newNetwork(t, first.backend)
			w.seed = &seed
			p := w.pair(topo.Shaping{Loss: 0.2, Burst: 2})
			f, routing, raw := w.flow(p, p.peer), w.flow(p, p.peer).asRouting(), w.tap(p)
			f.size = 16
			for i := range count {
				if i%every == every-1 {
					routing.send(1)
					raw.send(frameTo(broadcast, 28, 0x08, 0x06))
				}
				f.send(1)
			}
			return missing(f.drain(), count)
		}
		lost := run(7, 2*count)
		checkShare(t, "lost", len(lost), count, 0.2, 1.5)
		if again := run(7, 7); !slices.Equal(again, lost) {
			t.Errorf("lost %v, and then %v", lost, again)
		}
		if slices.Equal(run(8, 2*count), lost) {
			t.Error("another seed lost the same packets")
		}
	})
}

// steps returns a trace that has, for 240 ms each, so many chances in every 2 ms.
func steps(t *testing.T, chances ...int) topo.Trace {
	var text strings.Builder
	for step, count := range chances {
		for at := 2; at <= 240; at += 2 {
			text.WriteString(strings.Repeat(fmt.Sprintln(240*step+at), count))
		}
	}
	path := filepath.Join(t.TempDir(), "steps.up")
	must(t, os.WriteFile(path, []byte(text.String()), 0o644))
	trace, err := topo.LoadTrace(path)
	must(t, err)
	return trace
}

func TestBadLinkCarriesTCPAsItsTraceAllows(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		// 6 and 18 Mbit/s by turns.
		p := w.pair(topo.Shaping{Delay: 5 * ms, Trace: steps(t, 1, 3)})
		undisturbed(t, func() error {
			out, in := w.connect(p, p.peer)
			defer out.Close()
			defer in.Close()
			go func() { _, _ = out.Write(make([]byte, 8<<20)) }() // the reader notices a failure
			// Each chance carries one segment. A round has 480, of which the first round is TCP's start.
			const segment, round = 1448, 480
			var times []time.Time
			for range 3 * round / 24 {
				_, err := io.ReadFull(in, make([]byte, 24*segment))
				must(t, err)
				times = append(times, time.Now())
			}
			times = times[round/24-1:]
			var rates []float64
			for i := range times[1:] {
				rates = append(rates, 24*topo.TraceBytes*8/times[i+1].Sub(times[i]).Seconds())
			}
			slices.Sort(rates)
			// A quarter of the segments cross in the slow half.
			mean := 2 * round * topo.TraceBytes * 8 / times[len(times)-1].Sub(times[0]).Seconds()
			slow, fast := rates[len(rates)/8], rates[len(rates)*6/10]
			t.Logf("%.2f Mbit/s for 12, with %.2f for 6 and %.2f for 18", mean/1e6, slow/1e6, fast/1e6)
			if math.Abs(mean/12e6-1) > 0.05 || math.Abs(slow/6e6-1) > 0.05 || math.Abs(fast/18e6-1) > 0.05 {
				return fmt.Errorf("TCP carries %.0f bit/s, between %.0f and %.0f", mean, slow, fast)
			}
			return nil
		})
	})
}

func TestBadLinkKeepsItsQueueWhenItsTraceGoes(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		// Nothing may leave for a minute.
		p := w.pair(topo.Shaping{Queue: 10, Trace: steps(t, append(make([]int, 250), 1)...)})
		f := w.flow(p, p.peer)
		f.send(30)
		eventually(t, "the queue to overflow", func() bool { return w.show(p)[0].Dropped == 19 })
		if got := f.arrived(); len(got) > 0 {
			t.Errorf("%v had no chance to cross", got)
		}
		p.Shaping = topo.Shaping{MTU: 1500}
		w.apply()
		f.await(11)
	})
}
