package kernel

import (
	"errors"
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"emu/dvd/internal/core"
)

const tag, metric = unix.RTPROT_BABEL, 100

var owner = Owner{Tag: tag, IPv4Metric: metric, IPv6Metric: metric}

var prefix = netip.MustParsePrefix

func (n *node) openTable() *Table {
	n.t.Helper()
	table, err := OpenTable(n.socket, owner)
	must(n.t, err)
	n.t.Cleanup(table.Close)
	return table
}

func (n *node) wantRoutes(tag netlink.RouteProtocol, want map[string]string) {
	n.t.Helper()
	if diff := cmp.Diff(want, n.routes(tag)); diff != "" {
		n.t.Error(diff)
	}
}

func (p port) route(to string, gateway netip.Addr) core.Route {
	return core.Route{Prefix: prefix(to), Metric: 1, Interface: p.index, NextHop: gateway}
}

// byHand is a route as another program would add it, at our priority.
func (p port) byHand(to string, tag netlink.RouteProtocol) *netlink.Route {
	return &netlink.Route{Dst: ipNet(prefix(to)), LinkIndex: p.index, Protocol: tag, Priority: metric}
}

func (p port) manyRoutes(count int, gateway netip.Addr) []core.Route {
	routes := make([]core.Route, count)
	for i := range routes {
		to := netip.AddrFrom4([4]byte{10, 9, byte(i >> 8), byte(i)})
		routes[i] = p.route(to.String()+"/32", gateway)
	}
	return routes
}

func TestTableWritesEachKindOfRoute(t *testing.T) {
	a, b := newPair(t)
	table := a.openTable()
	must(t, table.Apply([]core.Route{
		a.route("0.0.0.0/0", b.ipv4()),
		a.route("192.0.2.0/24", b.ipv4()),
		a.route("198.51.100.0/24", b.ipv4()),
		a.route("203.0.113.7/32", netip.Addr{}),
		a.route("2001:db8::/32", b.linkLocal()),
		a.route("2001:db8:1::/48", b.linkLocal()),
	}))
	must(t, table.Apply([]core.Route{
		a.route("0.0.0.0/0", netip.MustParseAddr("10.0.0.3")),
		{Prefix: prefix("192.0.2.0/24"), Metric: core.Unreachable},
		{Prefix: prefix("198.51.100.0/24"), Metric: core.Unreachable, Reject: true},
		{Prefix: prefix("2001:db8:1::/48"), Metric: core.Unreachable, Reject: true},
	}))
	want := map[string]string{
		"0.0.0.0/0": "via 10.0.0.3", "198.51.100.0/24": "unreachable", "203.0.113.7/32": "direct",
		"2001:db8::/32": "via fe80::2", "2001:db8:1::/48": "unreachable",
	}
	a.wantRoutes(tag, want)
	must(t, table.Sync())
	a.wantRoutes(tag, want)
	must(t, table.Clear())
	a.wantRoutes(tag, map[string]string{})
}

func TestSyncMendsOurRoutesAndLeavesOthers(t *testing.T) {
	a, b := newPair(t)
	table := a.openTable()
	must(t, table.Apply([]core.Route{a.route("10.1.0.0/16", b.ipv4()), a.route("10.2.0.0/16", b.ipv4()), a.route("10.3.0.0/16", b.ipv4())}))
	must(t, a.RouteDel(a.byHand("10.1.0.0/16", tag)))
	must(t, a.RouteReplace(a.byHand("10.2.0.0/16", tag)))
	must(t, a.RouteReplace(a.byHand("10.3.0.0/16", unix.RTPROT_STATIC)))
	must(t, a.RouteAdd(a.byHand("10.4.0.0/16", tag)))
	must(t, a.RouteAdd(a.byHand("10.5.0.0/16", unix.RTPROT_STATIC)))
	wantYield(t, table.Sync(), "10.3.0.0/16")
	a.wantRoutes(tag, map[string]string{"10.1.0.0/16": "via 10.0.0.2", "10.2.0.0/16": "via 10.0.0.2"})

	must(t, table.Apply([]core.Route{{Prefix: prefix("10.3.0.0/16"), Metric: core.Unreachable}}))
	a.wantRoutes(unix.RTPROT_STATIC, map[string]string{"10.3.0.0/16": "direct", "10.5.0.0/16": "direct"})
}

func TestOneRefusedRouteAmongManyIsReportedAndCostsNoOther(t *testing.T) {
	const count = 5000
	a, b := newPair(t)
	table := a.openTable()
	routes := a.manyRoutes(count, b.ipv4())
	routes[7].Interface = 999
	if err := table.Apply(routes); !errors.Is(err, unix.ENODEV) {
		t.Errorf("a route by a missing interface gave %v", err)
	}
	if got := len(a.routes(tag)); got != count-1 {
		t.Errorf("%d routes were written, want %d", got, count-1)
	}
	must(t, table.Apply(a.manyRoutes(count, b.ipv4())))
}

func TestNewGatewayIsResolvedAndAKnownOneLeftAlone(t *testing.T) {
	a, b := newPair(t)
	known := netip.MustParseAddr("10.0.0.3")
	must(t, a.NeighAdd(&netlink.Neigh{
		LinkIndex: a.index, IP: known.AsSlice(), HardwareAddr: net.HardwareAddr{2, 0, 0, 0, 0, 3},
		State: netlink.NUD_STALE, Flags: netlink.NTF_EXT_LEARNED,
	}))
	b.sysctl("net/ipv4/conf/all/rp_filter", "0")
	b.sysctl("net/ipv4/conf/eth0/rp_filter", "0")
	must(t, a.openTable().Apply([]core.Route{a.route("10.1.0.0/16", known), a.route("10.2.0.0/16", b.ipv4()), a.route("2001:db8::/32", b.linkLocal())}))
	entries := map[string]netlink.Neigh{}
	eventually(t, "ARP and neighbour discovery", func() bool {
		list, _ := a.NeighList(a.index, netlink.FAMILY_ALL)
		for _, entry := range list {
			entries[entry.IP.String()] = entry
		}
		return entries["10.0.0.2"].HardwareAddr != nil && entries["fe80::2"].HardwareAddr != nil
	})
	if entry := entries["10.0.0.3"]; entry.State != netlink.NUD_STALE || entry.Flags != netlink.NTF_EXT_LEARNED {
		t.Errorf("the known gateway's entry became %+v", entry)
	}
}

func wantYield(t *testing.T, err error, to string) {
	t.Helper()
	if !errors.Is(err, errYielded) || !strings.Contains(err.Error(), to) {
		t.Errorf("got %v, want a report that %s is left to another program", err, to)
	}
}

// The other program's route comes before any Sync could tell the table of it.
func TestAnotherProgramsRouteAtOurMetricSurvivesEveryChange(t *testing.T) {
	for to, gateways := range map[string][3]string{
		"10.1.0.0/16":   {"10.0.0.2", "10.0.0.3", "10.0.0.9"},
		"2001:db8::/32": {"fe80::2", "fe80::3", "fe80::9"},
	} {
		for _, arrival := range []string{"first", "append", "replace"} {
			for _, change := range []string{"none", "move", "reject", "withdraw"} {
				t.Run(to+" "+arrival+" "+change, func(t *testing.T) {
					a, _ := newPair(t)
					table := a.openTable()
					ours := a.route(to, netip.MustParseAddr(gateways[0]))
					theirs := a.byHand(to, unix.RTPROT_STATIC)
					theirs.Gw = net.ParseIP(gateways[2])
					theirs.Flags = unix.RTNH_F_ONLINK
					var reports error
					switch arrival {
					case "first":
						must(t, a.RouteAdd(theirs))
						reports = table.Apply([]core.Route{ours})
					case "append":
						must(t, table.Apply([]core.Route{ours}))
						must(t, a.RouteAppend(theirs))
					case "replace":
						must(t, table.Apply([]core.Route{ours}))
						must(t, a.RouteReplace(theirs))
					}
					want := map[string]string{to: "via " + gateways[0]}
					switch change {
					case "move":
						ours.NextHop = netip.MustParseAddr(gateways[1])
						want[to] = "via " + gateways[1]
					case "reject":
						ours = core.Route{Prefix: ours.Prefix, Metric: core.Unreachable, Reject: true}
						want[to] = "unreachable"
					case "withdraw":
						ours = core.Route{Prefix: ours.Prefix, Metric: core.Unreachable}
						clear(want)
					}
					must(t, table.Apply([]core.Route{ours}))
					reports = errors.Join(reports, table.Sync())
					if change == "withdraw" && arrival != "first" {
						must(t, reports)
					} else {
						wantYield(t, reports, to)
					}
					must(t, table.Sync()) // it is reported only once
					a.wantRoutes(tag, map[string]string{})
					a.wantRoutes(unix.RTPROT_STATIC, map[string]string{to: "via " + gateways[2]})

					must(t, a.RouteDel(theirs))
					must(t, table.Sync())
					a.wantRoutes(tag, want)
				})
			}
		}
	}
}

func TestEachKindOfRouteChangesIntoEachOther(t *testing.T) {
	a, b := newPair(t)
	table := a.openTable()
	for to, gateway := range map[string]netip.Addr{"10.1.0.1/32": b.ipv4(), "2001:db8::1/128": b.linkLocal()} {
		kinds := map[string]core.Route{
			"via " + gateway.String():        a.route(to, gateway),
			"via " + gateway.Next().String(): a.route(to, gateway.Next()),
			"direct":                         a.route(to, netip.Addr{}),
			"unreachable":                    {Prefix: prefix(to), Metric: core.Unreachable, Reject: true},
		}
		for _, from := range kinds {
			for name, into := range kinds {
				must(t, table.Apply([]core.Route{from, into}))
				a.wantRoutes(tag, map[string]string{to: name})
				must(t, table.Apply([]core.Route{{Prefix: prefix(to), Metric: core.Unreachable}}))
				a.wantRoutes(tag, map[string]string{})
			}
		}
	}
}

func TestRoutesWithOurTagAtAnotherMetricAreLeftAlone(t *testing.T) {
	a, b := newPair(t)
	for _, to := range []string{"10.1.0.0/16", "2001:db8::/32"} {
		theirs := a.byHand(to, tag)
		theirs.Priority = 20
		must(t, a.RouteAdd(theirs))
	}
	table := a.openTable()
	must(t, table.Apply([]core.Route{a.route("10.1.0.0/16", b.ipv4()), a.route("2001:db8::/32", b.linkLocal())}))
	must(t, table.Clear())
	a.wantRoutes(tag, map[string]string{"10.1.0.0/16": "direct", "2001:db8::/32": "direct"})
}
