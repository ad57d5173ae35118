package wire_test

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
	"emu/topo"
)

var rates = []topo.Rate{mbit, 50 * mbit, 500 * mbit}

func median[T cmp.Ordered](values []T) T { return slices.Sorted(slices.Values(values))[len(values)/2] }

func medianDelay(arrivals []arrival) time.Duration {
	var delays []time.Duration
	for _, a := range arrivals {
		delays = append(delays, a.took)
	}
	return median(delays)
}

// checkDelay allows 1% or 0.15 ms.
func checkDelay(got, want time.Duration) error {
	if (got - want).Abs() > max(want/100, 150*time.Microsecond) {
		return fmt.Errorf("the median delay is %v, want %v", got, want)
	}
	return nil
}

// medianRate is the median of the rates over stretches of the arrivals, in bits a second.
func (f *flow) medianRate(arrivals []arrival) float64 {
	var rates []float64
	stretch := len(arrivals) / 8
	// The first stretch holds the burst that follows a pause.
	for i := stretch; i+stretch < len(arrivals); i += stretch {
		rates = append(rates, float64(stretch*(f.size+udpOverhead)*8)/arrivals[i+stretch].at.Sub(arrivals[i].at).Seconds())
	}
	return median(rates)
}

// undisturbed repeats a measurement that other work on the machine can spoil,
// until it succeeds. Each is a median, which a hold-up moves rarely, and mostly for the worse.
func undisturbed(t *testing.T, measure func() error) {
	t.Helper()
	for start := time.Now(); ; {
		err := measure()
		if err == nil {
			return
		} else if time.Since(start) > patience {
			t.Fatal(err)
		}
		t.Log("again:", err)
	}
}

func TestDelayAndLossAreAccurate(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		for _, rate := range rates {
			const loss = 0.05
			p := w.link(w.addNode(), w.addNode(), topo.Shaping{Rate: rate, Delay: 10 * ms, Loss: loss})
			p.peer.Shaping = p.Shaping
			w.apply()
			for _, from := range []*end{p, p.peer} {
				undisturbed(t, func() error {
					f := w.flow(from, from.peer)
					count := 4000
					if rate == mbit {
						f.size, count = 16, 2000
					}
					f.offer(rate/2, count)
					arrivals := f.drain()
					lost, delay := float64(count-len(arrivals)), medianDelay(arrivals)
					t.Logf("%v: median delay %v, loss %.2f%%", rate, delay, 100*lost/float64(count))
					if deviation := math.Sqrt(float64(count) * loss * (1 - loss)); math.Abs(lost-float64(count)*loss) > 4*deviation {
						return fmt.Errorf("%v: %v of %d were lost", rate, lost, count)
					}
					return checkDelay(delay, p.Shaping.Delay)
				})
			}
		}
	})
}

func TestRateIsAccurate(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		for _, rate := range rates {
			for _, s := range []topo.Shaping{{Rate: rate}, {Rate: rate, Delay: 10 * ms, Loss: 0.01}} {
				p := w.pair(s)
				undisturbed(t, func() error {
					f := w.flow(p, p.peer)
					f.offer(rate*5/4, max(int(200*ms/f.gap(rate)), 100))
					got := f.medianRate(f.drain())
					t.Logf("%v: %.3f Mbit/s", s, got/1e6)
					if math.Abs(got/float64(rate)-1) > 0.01 {
						return fmt.Errorf("%v: the rate is %.0f", s, got)
					}
					return nil
				})
			}
		}
	})
}

func TestLossDoesNotCapTCP(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		p := w.pair(topo.Shaping{Loss: 0.001})
		undisturbed(t, func() error {
			got := w.goodput(p, p.peer, 32<<20)
			t.Logf("%.0f Mbit/s", got/1e6)
			if got < 500e6 {
				return fmt.Errorf("TCP carries %.0f bit/s", got)
			}
			return nil
		})
	})
}

func TestASenderOverTheRateLosesTheExcess(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		for _, s := range []topo.Shaping{{}, {Delay: ms}, {Loss: 1e-9}} {
			s.Rate, s.Queue = 10*mbit, 500
			undisturbed(t, func() error {
				const count = 2000
				// An earlier attempt leaves packets in its link's queue.
				p := w.pair(s)
				f := w.flow(p, p.peer)
				// Far less than the queue holds.
				must(t, setOption(f.out, unix.SOL_SOCKET, unix.SO_SNDBUF, 50_000))
				start := time.Now()
				f.offer(2*s.Rate, count)
				took, ideal := time.Since(start), count*f.gap(2*s.Rate)
				got, want := len(f.drain()), count/2+s.Queue
				if took > ideal*105/100 || got < want*95/100 || got > want*105/100 {
					return fmt.Errorf("%v: sending took %v for %v, and %d arrived for %d", s, took, ideal, got, want)
				}
				return nil
			})
		}
	})
}

func TestAUsersQdiscAndTheLinkBothAct(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		for _, users := range []topo.Rate{5 * mbit, 100 * mbit} {
			p := w.pair(topo.Shaping{Rate: 10 * mbit, Delay: 5 * ms})
			root := netlink.QdiscAttrs{LinkIndex: p.Index, Parent: netlink.HANDLE_ROOT, Handle: netlink.MakeHandle(1, 0)}
			bytes := uint64(users / 8)
			must(t, p.node.Netlink.QdiscReplace(&netlink.Tbf{QdiscAttrs: root, Rate: bytes, Buffer: netlink.Xmittime(bytes, 5000), Limit: 1 << 20}))
			w.apply()
			w.checkDelays(p)
			undisturbed(t, func() error {
				f := w.flow(p, p.peer)
				f.offer(20*mbit, 400)
				if got, want := f.medianRate(f.drain()), float64(min(users, p.Shaping.Rate)); math.Abs(got/want-1) > 0.01 {
					return fmt.Errorf("behind a qdisc of %v, the rate is %.0f", users, got)
				}
				return nil
			})
		}
	})
}

func TestAFloodedLinkDelaysNoOther(t *testing.T) { eachBackend(t, floodBesideAQuietLink) }

func floodBesideAQuietLink(t *testing.T, w *network) {
	rate := 500 * mbit
	if inVM() {
		rate = 200 * mbit
	}
	a, b := w.addNode(), w.addNode()
	quiet := w.link(a, b, topo.Shaping{Delay: 5 * ms})
	flooded := w.link(a, b, topo.Shaping{Delay: ms, Rate: mbit, Queue: 20_000})
	w.apply()
	// The queue fills with far more than a socket's buffer takes in a user namespace.
	flood := w.flow(flooded, flooded.peer)
	undisturbed(t, func() error {
		before := w.stats().Dropped
		done := make(chan struct{})
		go func() {
			defer close(done)
			flood.offer(rate, 25_000)
		}()
		f := w.flow(quiet, quiet.peer)
		f.offer(rate/100, 250)
		<-done
		arrivals := f.drain()
		t.Logf("median delay %v", medianDelay(arrivals))
		if dropped := w.stats().Dropped - before; len(arrivals) < 250 || dropped > 0 {
			return fmt.Errorf("%d of 250 arrived, and the relay dropped %d", len(arrivals), dropped)
		}
		return checkDelay(medianDelay(arrivals), quiet.Shaping.Delay)
	})
	qdiscs, err := w.inside().Netlink.QdiscList(flooded.exit())
	must(t, err)
	full := func(q netlink.Qdisc) bool { return q.Type() == "pfifo" && q.Attrs().Statistics.Queue.Qlen > 19_000 }
	if !slices.ContainsFunc(qdiscs, full) {
		t.Error("the flood did not fill the queue")
	}
}

// TestInAUserNamespace repeats tests where a socket's buffers stop at
// net.core.wmem_max and rmem_max, and where there is no tun device. The virtual
// machine has Linux's defaults for both.
func TestInAUserNamespace(t *testing.T) {
	needKernel(t)
	const inside = "WIRETEST_USERNS"
	if os.Getenv(inside) != "" {
		must(t, unix.Mount("tmpfs", "/run", "tmpfs", 0, ""))
		if _, err := os.Stat("/dev/net"); err == nil {
			must(t, unix.Mount("tmpfs", "/dev/net", "tmpfs", 0, ""))
		}
		t.Run("flood", func(t *testing.T) { floodBesideAQuietLink(t, newNetwork(t, spec.Relay)) })
		t.Run("frames", TestAnyFramePassesShapedAndUnchanged)
		t.Run("TCP", TestTCPArrivesIntact)
		t.Run("carriers", TestDeletingAnEndTakesTheFarCarrier)
		return
	}
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run", "^TestInAUserNamespace$")
	cmd.Env = append(os.Environ(), inside+"=1")
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  unix.CLONE_NEWUSER | unix.CLONE_NEWNS | unix.CLONE_NEWNET,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	output, err := cmd.CombinedOutput()
	t.Logf("%s", output)
	must(t, err)
}

// bareVeth joins two new nodes directly.
func (w *network) bareVeth() *end {
	p := w.link(w.addNode(), w.addNode(), topo.Shaping{})
	w.links = w.links[:len(w.links)-1]
	w.joinDirectly(p)
	w.configure(p)
	w.configure(p.peer)
	return p
}

// joinDirectly makes a link's interfaces as one veth pair, as a lab of state version 1 has them.
func (w *network) joinDirectly(p *end) {
	h := p.node.Netlink
	must(w.t, h.LinkAdd(&netlink.Veth{
		LinkAttrs:        netlink.LinkAttrs{Name: p.Interface, Index: p.Index, HardwareAddr: p.MAC, TxQLen: -1},
		PeerName:         "peer",
		PeerHardwareAddr: p.peer.MAC,
		PeerTxQLen:       -1,
	}))
	peer, err := h.LinkByName("peer")
	must(w.t, err)
	// The library cannot choose an index, except by this attribute of a move.
	move := p.node.Request(unix.RTM_SETLINK, unix.NLM_F_ACK)
	header := nl.NewIfInfomsg(unix.AF_UNSPEC)
	header.Index = int32(peer.Attrs().Index)
	move.AddData(header)
	move.AddData(nl.NewRtAttr(unix.IFLA_NET_NS_FD, nl.Uint32Attr(uint32(p.peer.node.Fd()))))
	move.AddData(nl.NewRtAttr(unix.IFLA_NEW_IFINDEX, nl.Uint32Attr(uint32(p.peer.Index))))
	_, err = move.Execute(unix.NETLINK_ROUTE, 0)
	must(w.t, err)
}

func TestAnUnshapedLinkIsFast(t *testing.T) {
	w := newNetwork(t, spec.Relay)
	// The relay's sockets see every port, so one link keeps them open.
	w.pair(topo.Shaping{Delay: ms})
	p, bare := w.pair(topo.Shaping{}), w.bareVeth()
	undisturbed(t, func() error {
		const size = 64 << 20
		var ours, bares []float64
		for range 3 {
			ours = append(ours, w.goodput(p, p.peer, size))
			bares = append(bares, w.goodput(bare, bare.peer, size))
		}
		got, best := median(ours), median(bares)
		t.Logf("%.1f Gbit/s, and %.1f over a bare veth", got/1e9, best/1e9)
		if got < 10e9 && got < best/2 {
			return fmt.Errorf("TCP carries %.0f bit/s, and %.0f over a bare veth", got, best)
		}
		return nil
	})
}

// BenchmarkStart builds rings of delayed links, and reports each step's time.
func BenchmarkStart(b *testing.B) {
	for _, size := range []struct{ nodes, links int }{{100, 180}, {1000, 2000}} {
		b.Run(fmt.Sprint(size.links, "links"), func(b *testing.B) {
			w := newNetwork(b, spec.Relay)
			var nodes []*node
			for range size.nodes {
				nodes = append(nodes, w.addNode())
			}
			for i := range size.links {
				p := w.link(nodes[i%len(nodes)], nodes[(i+1)%len(nodes)], topo.Shaping{Delay: ms})
				p.peer.Shaping = p.Shaping
			}
			s, spent := w.spec(), map[string]time.Duration{}
			step := func(name string, do func() error) {
				start := time.Now()
				must(b, do())
				spent[name] += time.Since(start)
			}
			for b.Loop() {
				step("lay", func() error {
					_, err := w.Lay(b.Context(), s, nil)
					return err
				})
				step("shape", func() error { return w.Shape(b.Context(), s, nil) })
				for _, p := range w.links {
					w.setUp(p, true)
					w.setUp(p.peer, true)
				}
				step("serve", func() error { return w.Serve(b.Context(), s) })
				step("drift", func() error {
					_, err := w.Drift(b.Context(), s)
					return err
				})
				step("remove", func() error {
					_, err := w.Lay(b.Context(), spec.Wire{Netns: s.Netns}, nil)
					w.endProcess()
					return errors.Join(err, namespace.Remove(s.Netns, w.Mark))
				})
			}
			for name, total := range spent {
				b.ReportMetric(total.Seconds()*1000/float64(b.N), name+"-ms")
			}
		})
	}
}
