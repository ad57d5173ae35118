//go:build tools

package e2e

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// These tests do by hand, inside nodes, what people do to real machines.

func (l *lab) sh(node, script string) string {
	l.t.Helper()
	return run(l.t, "ip", inside(l.netns(node), "sh", "-ec", script)...)
}

// wantRoundTrip takes the median, in milliseconds.
func (l *lab) wantRoundTrip(from, to string, want float64) {
	l.t.Helper()
	times := l.systemPing(from, to, 21, 5*time.Millisecond)
	wantBetween(l.t, "median round trip, ms", times.quantile(0.5), want, want+1)
}

func TestToolsShapingLeavesNodesPlain(t *testing.T) {
	l := upShaped(t, "{ends: [A, B], delay: 5ms, rate: 10mbit, loss: 1%}")
	var names []string
	for _, link := range decode[[]struct{ Ifname string }](t, l.sh("A", "ip -json link")) {
		names = append(names, link.Ifname)
	}
	if !slices.Equal(names, []string{"lo", "eth0"}) {
		t.Errorf("A holds %v", names)
	}
	if qdiscs := l.sh("A", "tc qdisc show"); strings.Count(qdiscs, "\n") != strings.Count(qdiscs, "noqueue") {
		t.Errorf("A has qdiscs:\n%s", qdiscs)
	}
	if qdiscs := run(t, "tc", "-n", l.name+":wire", "qdisc", "show"); !strings.Contains(qdiscs, "rate 10Mbit") {
		t.Errorf("the wire lacks the rate:\n%s", qdiscs)
	}
}

func TestToolsShapingCaptureShowsTheWholeRoundTrip(t *testing.T) {
	l := upText(t, "links: [A B 25]")
	dump := startInside(t, l.netns("A"), "tcpdump", "-Z", "root", "-l", "-n", "-tt", "--immediate-mode", "icmp")
	dump.await("listening on eth0")
	l.systemPing("A", "B", 7, 200*time.Millisecond)
	dump.await("reply, id")
	var asked float64
	var times roundTrips
	for line := range strings.Lines(dump.output()) {
		first, _, _ := strings.Cut(line, " ")
		seconds, _ := strconv.ParseFloat(first, 64)
		if strings.Contains(line, "echo request") {
			asked = seconds
		} else if strings.Contains(line, "echo reply") {
			times = append(times, (seconds-asked)*1000)
		}
	}
	slices.Sort(times)
	wantBetween(t, "request to reply, ms", times.quantile(0.5), 50, 51)
}

func TestToolsShapingSurvivesAChangedMAC(t *testing.T) {
	const mac = "02:00:00:00:00:aa"
	l := upText(t, "ipv6: true\nnodes: {A: {}, B: {}, H: {kind: host}}\nlinks: [A B 5, H A 5]")
	l.sh("A", "ip link set to-B address "+mac+"; ip link set to-H address "+mac)
	l.sh("H", "ip link set eth0 address 02:00:00:00:00:bb")
	l.emu("ping")
	l.wantRoundTrip("B", l.node("A").Address.String(), 10)

	// With no entries and new link-local addresses, only real ARP and neighbour discovery can help.
	l.sh("A", "ip link set to-H down; ip link set to-H up; ip link set to-B down; ip link set to-B up")
	for _, node := range []string{"A", "B", "H"} {
		l.sh(node, "ip neighbour flush all")
	}
	l.emu("wait")
	l.emu("ping")

	l.emu("link", "A", "B", "cut")
	l.emu("link", "A", "B", "up")
	l.emu("wait")
	l.emu("ping")
	if !strings.Contains(l.sh("A", "ip link show to-B"), mac) {
		t.Error("a fault has undone the user's MAC address")
	}
}

func TestToolsShapingOfBridgedFrames(t *testing.T) {
	l := upShaped(t, "{ends: [A, B], delay: 5ms}")
	l.sh("A", `ip link add br0 address 02:00:00:00:00:bb type bridge; ip link set eth0 master br0
		ip address add 192.168.9.1/24 dev br0; ip link set br0 up`)
	l.sh("B", "ip address add 192.168.9.2/24 dev eth0")
	l.sh("A", "ping -c 1 -w 10 192.168.9.2")
	l.wantRoundTrip("A", "192.168.9.2", 10)

	l.setLink("--loss 10%")
	const count = 600
	wantShareLost(t, "round trips", count, len(l.systemPing("A", "192.168.9.2", count, 2*time.Millisecond)), 1-0.9*0.9)
}

func TestToolsShapingBesideAUsersQdisc(t *testing.T) {
	l := upShaped(t, "{ends: [A, B], delay: 1ms, rate: 10mbit}")
	l.sh("B", "tc qdisc replace dev eth0 root pfifo")
	l.wantGoodput(10)
	l.sh("B", "tc qdisc replace dev eth0 root tbf rate 4mbit burst 8k latency 50ms")
	l.setLink("--rate 20mbit")
	l.wantGoodput(4)
}

func TestToolsShapingDoesNotSlowASender(t *testing.T) {
	l := upText(t, "cost-unit: 0\nlinks: [{ends: [A, B], rate: 10mbit, queue: 500}]")
	sent, received := l.iperf("--udp --bitrate 20M --time 4")
	wantBetween(t, "offered, Mbit/s", sent, 19, 21)
	wantBetween(t, "carried, Mbit/s", received, 9, 10)
}

func TestToolsShapingPassesCarriersOn(t *testing.T) {
	l := upText(t, "links: [A B]")
	wantCarrier := func(node string, want bool) {
		t.Helper()
		eventually(t, func() error {
			if line := l.sh(node, "ip link show eth0"); strings.Contains(line, "LOWER_UP") != want {
				return fmt.Errorf("%s should have a carrier: %t, but has %s", node, want, line)
			}
			return nil
		})
	}
	l.sh("A", "ip link set eth0 down")
	wantCarrier("B", false)
	l.sh("B", "ip link set eth0 down")
	l.sh("A", "ip link set eth0 up")
	wantCarrier("A", false)
	l.sh("B", "ip link set eth0 up")
	wantCarrier("A", true)
	l.emu("wait")
	l.wantPath("A B")
}
