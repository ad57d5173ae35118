package kernel

import (
	"errors"
	"net"
	"net/netip"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"emu/dvd/internal/core"
)

const tag = unix.RTPROT_BABEL

var prefix = netip.MustParsePrefix

func (n *node) openTable() *Table {
	n.t.Helper()
	table, err := OpenTable(n.socket, tag)
	must(n.t, err)
	n.t.Cleanup(func() { must(n.t, table.Close()) })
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
	return &netlink.Route{Dst: ipNet(prefix(to)), LinkIndex: p.index, Protocol: tag, Priority: Priority}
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
	table, err := OpenTable(a.socket, tag)
	must(t, err)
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
	must(t, table.Close())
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
	must(t, table.Sync())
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
