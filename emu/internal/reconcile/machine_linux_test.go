package reconcile

import (
	"crypto/rand"
	"errors"
	"net/netip"
	"os"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/vishvananda/netlink"

	"emu/emu/internal/kind"
	"emu/emu/internal/namespace"
	"emu/emu/internal/network"
	"emu/emu/internal/spec"
	"emu/emu/internal/state"
	"emu/topo"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// testLab is a lab on the real kernel, with no daemons.
type testLab struct {
	*Machine
	t      *testing.T
	wanted spec.Wanted
}

func newTestLab(t *testing.T, topology string) *testLab {
	if os.Getenv("EMU_KERNEL_TESTS") != "1" {
		t.Skip("needs the sandbox: run `make test`")
	}
	lock, err := state.LockLab(t.Context(), "t", true)
	must(t, err)
	l := &testLab{t: t, wanted: spec.Wanted{Mark: rand.Text()}}
	t.Cleanup(func() {
		defer lock.Release()
		must(t, errors.Join(l.Remove(), lock.Erase()))
	})
	l.up(topology)
	return l
}

func (l *testLab) up(text string) {
	l.t.Helper()
	topology, err := topo.Parse("t.yaml", []byte("cost-unit: 0\n"+text))
	must(l.t, err)
	plan, err := topology.Plan(l.wanted.Plan)
	must(l.t, err)
	l.wanted = l.wanted.Successor(topology, plan)
	l.Machine = New(spec.New(&l.wanted, network.New(plan), kind.Complete))
	must(l.t, l.Apply(l.t.Context(), spec.Scope{Whole: true}, nil))
	l.wanted.Reached()
	l.Machine = New(spec.New(&l.wanted, network.New(plan), kind.Complete))
}

func (l *testLab) in(node int, f func(n *namespace.Namespace) error) {
	l.t.Helper()
	must(l.t, l.enter(node, f))
}

func (l *testLab) read(node int) (have nodeReading) {
	l.t.Helper()
	l.in(node, func(n *namespace.Namespace) (err error) {
		have, err = readNode(n, &l.lab.Nodes[node])
		return err
	})
	return have
}

func (l *testLab) wantDifferences(node int, want ...string) {
	l.t.Helper()
	var got []string
	for _, d := range l.read(node).compare(&l.lab.Nodes[node]) {
		got = append(got, d.text)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		l.t.Error(diff)
	}
}

const hostAndRouter = "ipv6: true\nnodes: {H: {kind: host}, R: {}}\nlinks: [{ends: [H, R], subnet: 192.168.0.0/30}]"

func TestChangesByHandAreNamedAndMended(t *testing.T) {
	l := newTestLab(t, hostAndRouter)
	l.wantDifferences(0)
	l.wantDifferences(1)
	device := namespace.Device(l.lab.Nodes[0].Interfaces[0].Index)
	l.in(0, func(n *namespace.Namespace) error {
		return errors.Join(
			n.Netlink.LinkSetDown(device),
			n.Netlink.LinkSetName(device, "wan"),
			n.Netlink.LinkSetMTU(device, 1400),
			n.Netlink.LinkDelAltName(device, "to-R"),
			removeAddress(n, l.lab.Nodes[0].Addresses[0]),
		)
	})
	l.wantDifferences(0,
		"eth0 has been renamed wan", "the MTU of eth0 is 1400, not 1500", "no interface has the name to-R",
		"lo lacks the address 10.0.0.1/32", "eth0 is down",
		"there is no default route via 192.168.0.2 on eth0", "there is no default route via fd00::2 on eth0")
	l.up(hostAndRouter)
	l.wantDifferences(0)
}

func TestOnlyEarlierSpecsAddressesAreRemoved(t *testing.T) {
	l := newTestLab(t, hostAndRouter)
	index := l.lab.Nodes[0].Interfaces[0].Index
	users := spec.Address{Index: index, Prefix: netip.MustParsePrefix("172.16.0.1/24")}
	ours := spec.Address{Index: index, Prefix: netip.MustParsePrefix("192.168.0.1/30")}
	l.in(0, func(n *namespace.Namespace) error { return addAddress(n, users) })
	l.up("links: [H R]")
	l.wantDifferences(0)
	if have := l.read(0).addresses; !slices.Contains(have, users) || slices.Contains(have, ours) {
		t.Errorf("H has %v", have)
	}
	routes, err := l.Routes(0, true)
	must(t, err)
	if slices.ContainsFunc(routes, func(r spec.KernelRoute) bool { return r.Prefix.Bits() == 0 }) {
		t.Errorf("a former host keeps a default route: %v", routes)
	}
}

func TestRoutesListsEachPath(t *testing.T) {
	l := newTestLab(t, "links: [A B, A C]")
	interfaces, prefix := l.lab.Nodes[0].Interfaces, netip.MustParsePrefix("198.51.100.0/24")
	route := &netlink.Route{Dst: ipNet(prefix), Priority: 7}
	var want []spec.KernelRoute
	for _, iface := range interfaces {
		via := iface.Peers[0].Addresses[0]
		route.MultiPath = append(route.MultiPath, &netlink.NexthopInfo{LinkIndex: iface.Index, Gw: via.AsSlice(), Flags: int(netlink.FLAG_ONLINK)})
		want = append(want, spec.KernelRoute{Prefix: prefix, Priority: 7, Interface: iface.Index, Gateway: via, Sibling: len(want) > 0})
	}
	l.in(0, func(n *namespace.Namespace) error { return n.Netlink.RouteAdd(route) })
	got, err := l.Routes(0, false)
	must(t, err)
	got = slices.DeleteFunc(got, func(r spec.KernelRoute) bool { return r.InLocalTable })
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestObserveSeesSwitchesCarriersAndLosses(t *testing.T) {
	l := newTestLab(t, "links: [A B, B C]")
	first := l.lab.Nodes[0].Interfaces[0]
	must(t, l.Switch(0, first.Index, false))
	must(t, l.Settle(t.Context()))
	must(t, namespace.Remove("t-C", l.lab.Mark))
	observed, err := l.Observe(t.Context())
	must(t, err)
	near, far := observed.Nodes[0].Interfaces[first.Index], observed.Nodes[1].Interfaces[first.Peers[0].Index]
	if near.Up || !far.Up || far.Carrier || !observed.Nodes[2].Missing || observed.WirePID == 0 {
		t.Errorf("observed: %+v", observed)
	}
}
