package kernel

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/containernetworking/plugins/pkg/utils/sysctl"
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// patience is how long to wait for what must happen, on a busy machine.
const patience = 30 * time.Second

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for !holds() {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting for %s", what)
		}
		time.Sleep(2 * time.Millisecond)
	}
}

// node is a new network namespace. The test's own thread never enters it, and
// looks at it through a netlink library that shares no code with this package.
type node struct {
	*netlink.Handle
	t      testing.TB
	id     byte
	handle netns.NsHandle
}

// onSpareThread runs f on a thread that is then thrown away.
func onSpareThread(f func() error) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		done <- f()
	}()
	return <-done
}

func newNode(t testing.TB, id byte) *node {
	t.Helper()
	if os.Getenv("EMU_KERNEL_TESTS") != "1" {
		t.Skip("needs the kernel: run make test")
	}
	n := &node{t: t, id: id}
	err := onSpareThread(func() (err error) {
		n.handle, err = netns.New()
		return err
	})
	must(t, err)
	t.Cleanup(func() { must(t, n.handle.Close()) })
	n.Handle, err = netlink.NewHandleAt(n.handle, unix.NETLINK_ROUTE)
	must(t, err)
	t.Cleanup(n.Close)
	n.sysctl("net/ipv6/conf/default/addr_gen_mode", "1") // no address but those that a test adds
	must(t, n.LinkSetUp(device(1)))
	return n
}

func (n *node) enter(f func() error) error {
	return onSpareThread(func() error {
		if err := netns.Set(n.handle); err != nil {
			return err
		}
		return f()
	})
}

func (n *node) sysctl(name, value string) {
	n.t.Helper()
	must(n.t, n.enter(func() error {
		_, err := sysctl.Sysctl(name, value)
		return err
	}))
}

// socket is the node's Namespace.
func (n *node) socket(domain, kind, protocol int) (fd int, err error) {
	err = n.enter(func() (err error) {
		fd, err = unix.Socket(domain, kind, protocol)
		return err
	})
	return fd, err
}

func (n *node) ipv4() netip.Addr      { return netip.AddrFrom4([4]byte{10, 0, 0, n.id}) }
func (n *node) linkLocal() netip.Addr { return netip.AddrFrom16([16]byte{0: 0xfe, 1: 0x80, 15: n.id}) }

func device(index int) netlink.Link {
	return &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: index}}
}

func ipNet(p netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), p.Addr().BitLen())}
}

// port is one end of a veth pair.
type port struct {
	*node
	index int
}

// connect joins two nodes by interfaces named ethN, and waits until they run.
func connect(a, b *node, number int) (port, port) {
	t, name := a.t, fmt.Sprint("eth", number)
	t.Helper()
	attrs := netlink.NewLinkAttrs()
	attrs.Name = name
	attrs.Index = 1000*int(a.id) + number // a carrier is slow to pass between equal indexes
	veth := netlink.NewVeth(attrs)
	veth.PeerName = name
	veth.PeerNamespace = netlink.NsFd(b.handle)
	must(t, a.LinkAdd(veth))
	var ports []port
	for _, n := range []*node{a, b} {
		link, err := n.LinkByName(name)
		must(t, err)
		must(t, n.LinkSetUp(link))
		must(t, n.AddrAdd(link, &netlink.Addr{IPNet: ipNet(netip.PrefixFrom(n.ipv4(), 32))}))
		must(t, n.AddrAdd(link, &netlink.Addr{IPNet: ipNet(netip.PrefixFrom(n.linkLocal(), 64)), Flags: unix.IFA_F_NODAD}))
		ports = append(ports, port{n, link.Attrs().Index})
	}
	for _, p := range ports {
		eventually(t, "the carrier", func() bool {
			link, err := p.LinkByIndex(p.index)
			return err == nil && link.Attrs().OperState == netlink.OperUp
		})
	}
	return ports[0], ports[1]
}

func newPair(t testing.TB) (port, port) {
	t.Helper()
	return connect(newNode(t, 1), newNode(t, 2), 0)
}

// routes describes the main table's routes that carry a protocol's tag, by prefix.
func (n *node) routes(tag netlink.RouteProtocol) map[string]string {
	n.t.Helper()
	var list []netlink.Route
	eventually(n.t, "an undisturbed list of routes", func() bool {
		var err error
		list, err = n.RouteListFiltered(netlink.FAMILY_ALL, &netlink.Route{Protocol: tag}, netlink.RT_FILTER_PROTOCOL)
		return err == nil
	})
	routes := map[string]string{}
	for _, r := range list {
		switch {
		case r.Type == unix.RTN_UNREACHABLE:
			routes[r.Dst.String()] = "unreachable"
		case len(r.MultiPath) > 0:
			var gateways []string
			for _, path := range r.MultiPath {
				gateways = append(gateways, path.Gw.String())
			}
			slices.Sort(gateways)
			routes[r.Dst.String()] = "via " + strings.Join(gateways, " ")
		case r.Gw == nil:
			routes[r.Dst.String()] = "direct"
		default:
			routes[r.Dst.String()] = "via " + r.Gw.String()
		}
	}
	return routes
}
