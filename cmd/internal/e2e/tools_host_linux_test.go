//go:build tools

package e2e

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
)

func TestToolsTheHostsOwnRoutesWin(t *testing.T) {
	needKernel(t)
	t.Parallel()
	host, neighbour, lan := newSpeaker(t, 1), newSpeaker(t, 2), newSpeaker(t, 3)
	host.connect(neighbour, "wire", 1)
	host.connect(lan, "lan", 2)
	host.ip("address add 2001:db8:1::1/64 dev lan")
	host.ip("address add 10.8.0.1/24 dev lan metric 600")
	prefixes := []string{"2001:db8:1::/64", "10.8.0.0/24", "10.9.2.0/24"}
	for prefix, route := range map[string]string{
		"0.0.0.0/0":       "via 10.9.2.3 proto dhcp metric 1024",
		"172.16.1.0/24":   "via 10.9.2.3",
		"172.16.2.0/24":   "via 10.9.2.3 proto dhcp metric 100",
		"172.16.3.0/24":   "via 10.9.2.3 proto dhcp metric 20600",
		"::/0":            "via fe80::3 proto ra metric 1024",
		"2001:db8:2::/64": "via fe80::3",
		"2001:db8:3::/64": "via fe80::3 proto babel metric 100",
	} {
		host.ip("route add %s %s dev lan", prefix, route)
		prefixes = append(prefixes, prefix)
	}
	tables := func() string { return host.ip("-4 route show dev lan") + host.ip("-6 route show dev lan") }
	before := tables()
	daemon := host.startDVD("wire")
	neighbour.startDVD("--announce", strings.Join(prefixes, ","), "wire")

	eventually(t, func() error {
		learnt := host.ip("route show table all dev wire proto babel")
		if want := len(prefixes) + len(neighbour.prefixes()); strings.Count(learnt, " via ") != want {
			return fmt.Errorf("the host should learn %d routes, and has:\n%s", want, learnt)
		}
		return nil
	})
	for _, prefix := range prefixes {
		address := netip.MustParsePrefix(prefix).Addr().Next().Next().Next().String()
		switch prefix {
		case "0.0.0.0/0":
			address = "203.0.113.1"
		case "::/0":
			address = "2001:db8:ffff::1"
		}
		if out := host.ip("route get %s", address); !strings.Contains(out, " dev lan ") {
			t.Errorf("the host's route to %s lost: %s", prefix, out)
		}
	}
	host.ip("route delete 172.16.1.0/24 dev lan")
	host.awaitGateway("172.16.1.1", "10.9.1.2")
	host.ip("route add 172.16.1.0/24 via 10.9.2.3 dev lan")
	daemon.stop()
	if after := tables(); after != before {
		t.Errorf("the host's routes were:\n%sand are:\n%s", before, after)
	}
}

func TestToolsAClashAtDVDsMetricIsLogged(t *testing.T) {
	needKernel(t)
	t.Parallel()
	host, neighbour := newSpeaker(t, 1), newSpeaker(t, 2)
	host.connect(neighbour, "wire", 1)
	daemon := host.startRIP("wire")
	neighbour.startRIP("wire")
	host.awaitGateway("198.51.100.2", "10.9.1.2")
	host.ip("route append 198.51.100.2 via 10.9.1.9 metric 4000000000")
	daemon.await("not routing [198.51.100.2/32]")
	host.awaitGateway("198.51.100.2", "10.9.1.9")
	host.ip("route delete 198.51.100.2 via 10.9.1.9")
	host.awaitGateway("198.51.100.2", "10.9.1.2")
}

// On one host, dvd speaks one protocol and another daemon the other. Each has a
// neighbour, and both neighbours announce a shared prefix.
func TestToolsDVDSharesAHost(t *testing.T) {
	type starter func(s *speaker, args ...string) *background
	for name, c := range map[string]struct {
		ours, theirs starter
		start        peer
	}{
		"FRR":    {(*speaker).startDVD, (*speaker).startRIP, func(s *speaker) *background { return s.startFRR("ripd", frrRIP).zebra }},
		"babeld": {(*speaker).startRIP, (*speaker).startDVD, startBabeld},
	} {
		t.Run(name, func(t *testing.T) {
			needKernel(t)
			t.Parallel()
			const shared = "203.0.113.1"
			host, ourNeighbour, theirNeighbour := newSpeaker(t, 1), newSpeaker(t, 2), newSpeaker(t, 3)
			host.connect(theirNeighbour, "wire", 1)
			host.connect(ourNeighbour, "side", 2)
			c.ours(ourNeighbour, "--announce", shared+"/32", "side")
			c.theirs(theirNeighbour, "--announce", shared+"/32", "wire")
			daemon := c.ours(host, "side")
			host.awaitGateway(shared, "10.9.2.2")

			otherDaemon := c.start(host)
			host.awaitGateway(shared, "10.9.1.3")
			host.awaitGateway("198.51.100.3", "10.9.1.3")
			host.awaitGateway("198.51.100.2", "10.9.2.2")
			daemon.stop()
			host.awaitCount(ourNeighbour.prefixes()[0], 0)
			if out := host.ip("route show %s", shared); !strings.Contains(out, " via 10.9.1.3 ") {
				t.Errorf("dvd took the other daemon's route with it, and left %q", out)
			}

			c.ours(host, "side")
			host.awaitGateway("198.51.100.2", "10.9.2.2")
			otherDaemon.stop()
			host.awaitGateway(shared, "10.9.2.2")
		})
	}
}

func TestToolsAPlainRouteWinsInALabInBothFamilies(t *testing.T) {
	t.Parallel()
	l := upText(t, "ipv6: true\nlinks: [A B]")
	for _, family := range []string{"-4", "-6"} {
		ip := func(args ...string) string {
			return run(t, "ip", append([]string{"-n", l.netns("A"), family, "route"}, args...)...)
		}
		learnt := strings.Fields(ip("show", "proto", "babel"))
		if len(learnt) == 0 {
			t.Fatalf("A has learnt no route under ip %s", family)
		}
		ip("add", learnt[0], "dev", "eth0")
		if out := ip("get", learnt[0]); strings.Contains(out, " via ") {
			t.Errorf("the daemon's route still wins: %s", out)
		}
	}
}
