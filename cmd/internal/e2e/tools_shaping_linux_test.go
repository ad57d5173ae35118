//go:build tools

package e2e

import (
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/containernetworking/plugins/pkg/ns"
	"golang.org/x/sys/unix"

	"emu/dvd"
)

// sigmas is the width of statistical bounds, in standard errors. A right link
// falls outside one about once in two million runs.
const sigmas = 5

// upShaped has a long interval, so that random loss cannot take a route away
// during a measurement.
func upShaped(t *testing.T, links string) *lab {
	t.Helper()
	l := upText(t, "cost-unit: 0\nrouting: {interval: 5s}\nlinks: ["+links+"]")
	l.wantShaper()
	return l
}

func (l *lab) wantShaper() {
	l.t.Helper()
	shaper := l.status().Shaper
	l.t.Logf("shaper: %s", shaper)
	if shaper != "netem" && (shaper != "relay" || os.Getenv("EMU_TEST_VM") == "1") {
		l.t.Fatalf("status names the shaper %q", shaper)
	}
}

func (l *lab) setLink(flags string) {
	l.t.Helper()
	l.emu(slices.Concat([]string{"link", "A", "B", "set"}, strings.Fields(flags))...)
}

// iperf runs a client in A against a server in B, and returns the Mbit/s sent and received.
func (l *lab) iperf(flags string) (sent, received float64) {
	l.t.Helper()
	server := startInside(l.t, l.netns("B"), "iperf3", "--server", "--one-off", "--forceflush")
	defer server.stop()
	server.await("listening")
	type sum struct {
		Rate float64 `json:"bits_per_second"`
	}
	report := decode[struct {
		Error string
		End   struct {
			Sent     sum `json:"sum_sent"`
			Received sum `json:"sum_received"`
		}
	}](l.t, run(l.t, "ip", inside(l.netns("A"), strings.Fields("iperf3 --json --client B "+flags)...)...))
	if report.Error != "" {
		l.t.Fatal("iperf3: " + report.Error)
	}
	return report.End.Sent.Rate / 1e6, report.End.Received.Rate / 1e6
}

// wantGoodput leaves out slow start. The client receives, so that its clock
// does not run on while its last message waits in the link's queue.
func (l *lab) wantGoodput(mbit float64) {
	l.t.Helper()
	ideal := mbit * 1448 / 1514
	// After a loss, a queue's worth of data reaches the client late. On a slow link
	// that is 0.6 s, which must be a small part of the time measured.
	times := "--omit 2 --time 4"
	if mbit <= 1 {
		times = "--omit 5 --time 30"
	}
	_, got := l.iperf("--reverse --length 32K " + times)
	wantBetween(l.t, fmt.Sprintf("goodput at %v Mbit/s", mbit), got, 0.95*ideal, 1.05*ideal)
}

func wantShareLost(t *testing.T, what string, sent, received int, p float64) {
	t.Helper()
	margin := sigmas * math.Sqrt(p*(1-p)/float64(sent))
	wantBetween(t, what+" lost, %", 100*float64(sent-received)/float64(sent), 100*(p-margin), 100*(p+margin))
}

// wantPings measures the link from A to B against its one-way settings: delay
// and jitter in milliseconds, and loss as a fraction.
func (l *lab) wantPings(delay, jitter, loss float64) {
	l.t.Helper()
	// Pings would pile up behind a lost ARP request.
	eventually(l.t, func() error {
		_, err := attempt("ip", inside(l.netns("A"), "ping", "-c1", "-W1", "B")...)
		return err
	})
	count := 100
	if jitter > 0 || loss > 0 {
		count = 1500
	}
	times := l.systemPing("A", "B", count, 2*time.Millisecond)
	wantShareLost(l.t, "round trips", count, len(times), 1-(1-loss)*(1-loss))

	// Two uniform delays add up to a triangular one. Its quartiles, unlike its
	// variance, are not moved by a few stalls of a busy host.
	unit := sigmas * jitter / math.Sqrt(float64(len(times)))
	wantBetween(l.t, "median round trip, ms", times.quantile(0.5), 2*delay-unit, 2*delay+unit+1)
	spread, margin := (4-2*math.Sqrt2)*jitter, max(math.Sqrt2*unit, 0.5)
	wantBetween(l.t, "interquartile range, ms", times.quantile(0.75)-times.quantile(0.25), max(spread-margin, 0), spread+margin)
}

func TestToolsShapingRate(t *testing.T) {
	for _, mbit := range []float64{1, 50, 500} {
		t.Run(fmt.Sprint(mbit, "mbit"), func(t *testing.T) {
			upShaped(t, fmt.Sprintf("{ends: [A, B], delay: 10ms, rate: %vmbit}", mbit)).wantGoodput(mbit)
		})
	}
}

func TestToolsShapingLossAndJitter(t *testing.T) {
	upShaped(t, "{ends: [A, B], delay: 10ms, jitter: 4ms, loss: 5%}").wantPings(10, 4, 0.05)
}

func TestToolsShapingChangesLive(t *testing.T) {
	l := upShaped(t, "{ends: [A, B], cost: 1, delay: 5ms, rate: 50mbit}")
	index := func() string { return run(t, "ip", inside(l.netns("A"), "cat", "/sys/class/net/eth0/ifindex")...) }
	daemon, device := l.node("A").PID, index()
	l.wantPings(5, 0, 0)
	l.setLink("--delay 15ms")
	l.wantPings(15, 0, 0)
	l.setLink("--jitter 8ms --loss 10%")
	l.wantPings(15, 8, 0.1)
	l.setLink("--jitter none --loss none --rate 20mbit")
	l.wantPings(15, 0, 0)
	l.wantGoodput(20)
	if l.node("A").PID != daemon || index() != device {
		t.Error("the daemon or the interface was replaced")
	}
}

func TestToolsShapingMTU(t *testing.T) {
	const headers = 20 + 8
	l := upShaped(t, "{ends: [A, B], delay: 1ms, mtu: 1400}")
	want := func(mtu int) {
		t.Helper()
		for from, to := range map[string]string{"A": "B", "B": "A"} {
			ping := func(size int) []string {
				return inside(l.netns(from), "ping", "-c1", "-W5", "-Mdo", "-s", fmt.Sprint(size-headers), to)
			}
			run(t, "ip", ping(mtu)...)
			if _, err := attempt("ip", ping(mtu+1)...); err == nil || !strings.Contains(strings.ToLower(err.Error()), "too long") {
				t.Fatalf("%d bytes from %s should be too long, but gave: %v", mtu+1, from, err)
			}
		}
		t.Logf("largest packet: %d bytes", mtu)
	}
	want(1400)
	l.setLink("--mtu 9000")
	want(9000)
}

func TestToolsShapingFloodKeepsTheNeighbour(t *testing.T) {
	l := upText(t, "routing: {interval: 400ms}\nlinks: [{ends: [A, B], delay: 10ms, rate: 1mbit}]")
	l.wantShaper()
	// Ten times the link's rate, for ten intervals.
	sent, received := l.iperf("--udp --bitrate 10M --length 400 --time 4")
	wantBetween(t, "offered, Mbit/s", sent, 5, 11)
	wantBetween(t, "carried, Mbit/s", received, 0.5, 1)
	for _, e := range l.events() {
		if e.Kind == dvd.NeighbourDown || e.Kind == dvd.Unreachable {
			t.Errorf("%s: %s", e.Node, e.Text)
		}
	}
}

// A GSO frame crosses a bare veth whole. Losing such frames whole would give
// the right average, so the test also counts the frames that arrive intact. It
// sends UDP, because TCP hides which segments were lost.
func TestToolsShapingLosesSegmentsOfForwardedGSOFrames(t *testing.T) {
	const frames, segments, size, loss = 200, 40, 1448, 0.1
	l := upShaped(t, "A B, {ends: [B, C], loss: 10%}")
	sender, receiver := l.listenUDP("A"), l.listenUDP("C")
	raw, err := sender.SyscallConn()
	must(t, err)
	must(t, raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.IPPROTO_UDP, unix.UDP_SEGMENT, size) }))
	must(t, err)

	// drain counts the segments that come before a marker, which it repeats until one gets through.
	buffer := make([]byte, size)
	drain := func(marker byte) (count int) {
		eventually(t, func() error {
			_, err := sender.WriteTo([]byte{marker}, receiver.LocalAddr())
			must(t, errors.Join(err, receiver.SetReadDeadline(time.Now().Add(20*time.Millisecond))))
			for {
				n, err := receiver.Read(buffer)
				if err != nil || n == 1 && buffer[0] == marker {
					return err
				} else if n == size {
					count++
				}
			}
		})
		return count
	}
	drain(frames) // resolves the next hops
	received, intact := 0, 0
	for i := range frames {
		_, err := sender.WriteTo(make([]byte, segments*size), receiver.LocalAddr())
		must(t, err)
		count := drain(byte(i))
		received += count
		intact += count / segments
	}
	wantShareLost(t, "segments", frames*segments, received, loss)
	// 1.5% of frames should be intact; losing them whole would leave 90%.
	wantBetween(t, "frames intact, %", 100*float64(intact)/frames, 0, 10)
}

func (l *lab) listenUDP(node string) (conn *net.UDPConn) {
	l.t.Helper()
	address := net.UDPAddrFromAddrPort(netip.AddrPortFrom(l.node(node).Address, 0))
	must(l.t, ns.WithNetNSPath(filepath.Join("/run/netns", l.netns(node)), func(ns.NetNS) (err error) {
		conn, err = net.ListenUDP("udp4", address)
		return err
	}))
	l.t.Cleanup(func() { conn.Close() })
	return conn
}
