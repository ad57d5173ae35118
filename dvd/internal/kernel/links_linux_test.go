package kernel

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"emu/dvd/internal/core"
	"emu/dvd/internal/loop"
)

func (n *node) watchLinks() *Links {
	n.t.Helper()
	links, err := WatchLinks(n.openTable())
	must(n.t, err)
	n.t.Cleanup(links.Close)
	return links
}

func update(t *testing.T, links *Links) loop.Changes {
	t.Helper()
	changes, err := links.Update()
	must(t, err)
	return changes
}

func TestLinksFollowEachChange(t *testing.T) {
	a, b := newPair(t)
	links := a.watchLinks()
	first := links.ByIndex()[a.index]
	want := &loop.Link{Name: "eth0", MTU: 1500, Running: true, Addresses: []netip.Prefix{prefix("10.0.0.1/32"), prefix("fe80::1/64")}}
	want.AddressedAt = first.AddressedAt
	if !sameLink(first, want) || first.AddressedAt == 0 {
		t.Fatalf("got %+v, want %+v", first, want)
	}
	own := prefix("192.0.2.1/32")
	withPeer := &netlink.Addr{IPNet: ipNet(own), Peer: ipNet(prefix("192.0.2.2/32"))}
	link := device(a.index)
	for _, c := range []struct {
		what   string
		change func() error
		shows  func(*loop.Link) bool
	}{
		{"a new MTU", func() error { return a.LinkSetMTU(link, 1400) }, func(l *loop.Link) bool { return l.MTU == 1400 }},
		{"a new address", func() error { return a.AddrAdd(link, withPeer) }, func(l *loop.Link) bool { return slices.Contains(l.Addresses, own) }},
		{"its removal", func() error { return a.AddrDel(link, withPeer) }, func(l *loop.Link) bool { return !slices.Contains(l.Addresses, own) }},
		{"a lost carrier", func() error { return b.LinkSetDown(device(b.index)) }, func(l *loop.Link) bool { return !l.Running }},
		{"its return", func() error { return b.LinkSetUp(device(b.index)) }, func(l *loop.Link) bool { return l.Running }},
		{"a lowered link", func() error { return a.LinkSetDown(link) }, func(l *loop.Link) bool { return !l.Running }},
		{"a new name", func() error { return a.LinkSetName(link, "wan") }, func(l *loop.Link) bool { return l.Name == "wan" }},
		{"a deleted link", func() error { return a.LinkDel(link) }, func(l *loop.Link) bool { return l == nil }},
	} {
		must(t, c.change())
		eventually(t, c.what, func() bool {
			changes := update(t, links)
			return changes.Links && changes.Routes && c.shows(links.ByIndex()[a.index])
		})
	}
}

func TestTentativeAddressIsNotUsable(t *testing.T) {
	a, _ := newPair(t)
	a.sysctl("net/ipv6/conf/eth0/dad_transmits", "1000")
	links := a.watchLinks()
	tentative := prefix("2001:db8::1/64")
	must(t, a.AddrAdd(device(a.index), &netlink.Addr{IPNet: ipNet(tentative)}))
	links.Expire()
	update(t, links)
	if addresses := links.ByIndex()[a.index].Addresses; slices.Contains(addresses, tentative) {
		t.Errorf("the addresses are %v", addresses)
	}
}

func TestLeavingABridgeIsNotADeletion(t *testing.T) {
	a, _ := newPair(t)
	links := a.watchLinks()
	bridge := &netlink.Bridge{LinkAttrs: netlink.NewLinkAttrs()}
	bridge.Name = "br0"
	must(t, a.LinkAdd(bridge))
	must(t, a.LinkSetMaster(device(a.index), bridge))
	must(t, a.LinkSetNoMaster(device(a.index)))
	update(t, links)
	if link := links.ByIndex()[a.index]; link == nil || len(link.Addresses) != 2 {
		t.Errorf("the link is now %+v", link)
	}
}

func TestOnlyOthersRoutesAtOurPriorityAreReported(t *testing.T) {
	a, b := newPair(t)
	links := a.watchLinks()
	must(t, links.table.Apply([]core.Route{a.route("10.1.0.0/16", b.ipv4()), a.route("2001:db8::/32", b.linkLocal())}))
	users := a.byHand("10.2.0.0/16", unix.RTPROT_STATIC)
	users.Priority = 0
	must(t, a.RouteAdd(users))
	if changes := update(t, links); changes != (loop.Changes{}) {
		t.Errorf("our own routes and a user's gave %+v", changes)
	}
	must(t, a.RouteDel(a.byHand("10.1.0.0/16", tag)))
	if changes := update(t, links); changes != (loop.Changes{Routes: true}) {
		t.Errorf("the removal of our route gave %+v", changes)
	}
}

func TestUnsubscribedLinksSeeAChangeOnlyOnceExpired(t *testing.T) {
	a, _ := newPair(t)
	links := a.watchLinks()
	must(t, links.Subscribe(false))
	must(t, a.LinkSetMTU(device(a.index), 1400))
	if update(t, links).Links {
		t.Error("a notification came with no subscription")
	}
	links.Expire()
	if !update(t, links).Links || links.ByIndex()[a.index].MTU != 1400 {
		t.Error("a fresh list missed the change")
	}
	links.Expire()
	if update(t, links).Links {
		t.Error("a second list found a change")
	}
	must(t, links.Subscribe(true))
	must(t, a.LinkSetMTU(device(a.index), 1300))
	if !update(t, links).Links {
		t.Error("no notification came after subscribing again")
	}
}

func TestLostNotificationsAreMadeUpFor(t *testing.T) {
	a, _ := newPair(t)
	links := a.watchLinks()
	must(t, unix.SetsockoptInt(links.monitor.fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 0))
	for mtu := 1301; mtu <= 1400; mtu++ {
		must(t, a.LinkSetMTU(device(a.index), mtu))
	}
	changes := update(t, links)
	if mtu := links.ByIndex()[a.index].MTU; mtu != 1400 || !changes.Routes {
		t.Errorf("the MTU is %d, with %+v", mtu, changes)
	}
}
