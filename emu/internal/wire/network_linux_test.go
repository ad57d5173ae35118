package wire_test

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/containernetworking/plugins/pkg/utils/sysctl"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/process"
	"emu/emu/internal/spec"
	"emu/emu/internal/wire"
	"emu/topo"
)

const (
	ms             = time.Millisecond
	mbit topo.Rate = 1_000_000
	// patience is how long to wait for what must happen, even under emulation.
	patience = 30 * time.Second
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for start := time.Now(); !holds(); time.Sleep(2 * ms) {
		if time.Since(start) > patience {
			t.Fatalf("timed out waiting for %s", what)
		}
	}
}

func needKernel(t testing.TB) {
	t.Helper()
	if os.Getenv("EMU_KERNEL_TESTS") != "1" {
		t.Skip("needs the kernel: run make test")
	}
}

func inVM() bool { return os.Getenv("EMU_TEST_VM") != "" }

// eachBackend runs a test with an empty network on each backend that the host
// has. The virtual machine is there for netem, so it must have that.
func eachBackend(t *testing.T, test func(*testing.T, *network)) {
	needKernel(t)
	best, err := wire.Detect()
	must(t, err)
	if inVM() && best != spec.Netem {
		t.Fatal("the virtual machine has no netem")
	}
	backends := []spec.Backend{best}
	// The virtual machine's one emulated processor is too slow
	// to be sender, relay and receiver at once, and the real kernel tests the relay.
	if best != spec.Relay && !inVM() {
		backends = append(backends, spec.Relay)
	}
	for _, b := range backends {
		t.Run(string(b), func(t *testing.T) { test(t, newNetwork(t, b)) })
	}
}

// network is a set of nodes and a wire, which are removed when the test ends.
// Change its ends, then call apply.
type network struct {
	wire.Lab
	t       testing.TB
	backend spec.Backend
	seed    *uint64
	nodes   int
	// links holds the first end of each.
	links     []*end
	lastIndex int
}

type node struct {
	*namespace.Namespace
	name string
	ends int
}

type end struct {
	spec.Plug
	t     testing.TB
	cable int
	node  *node
	peer  *end
}

var networks atomic.Int64

func newNetwork(t testing.TB, b spec.Backend) *network {
	t.Helper()
	needKernel(t)
	must(t, namespace.Prepare())
	// The path is longer than a socket's may be.
	dir := filepath.Join(t.TempDir(), strings.Repeat("x", 120))
	must(t, os.Mkdir(dir, 0o755))
	mark := fmt.Sprintf("wiretest%d-%d", os.Getpid(), networks.Add(1))
	w := &network{Lab: wire.Lab{Dir: dir, Mark: mark}, t: t, backend: b, lastIndex: 15}
	t.Cleanup(func() {
		w.endProcess()
		must(t, namespace.Remove(w.spec().Netns, mark))
	})
	return w
}

func (w *network) endProcess() {
	must(w.t, process.End(w.Mark, func(process.Owner) bool { return true }))
}

// addNode adds a namespace that forwards IPv4.
func (w *network) addNode() *node {
	n := &node{name: fmt.Sprint("n", w.nodes)}
	w.nodes++
	w.create(n)
	w.t.Cleanup(func() {
		n.Close()
		must(w.t, namespace.Remove(n.Name, w.Mark))
	})
	return n
}

func (w *network) create(n *node) {
	name := w.Mark + "-" + n.name
	must(w.t, namespace.Create(name, w.Mark, "", func() error {
		// Tests count frames, so there must be no others.
		if _, err := sysctl.Sysctl("net/ipv6/conf/default/disable_ipv6", "1"); err != nil {
			return err
		}
		_, err := sysctl.Sysctl("net/ipv4/ip_forward", "1")
		return err
	}))
	var err error
	n.Namespace, err = namespace.Open(name, w.Mark)
	must(w.t, err)
}

// link joins two nodes and returns a's end, whose settings are s.
func (w *network) link(a, b *node, s topo.Shaping) *end {
	cable := (w.lastIndex - 13) / 2
	add := func(n *node, s topo.Shaping) *end {
		w.lastIndex++
		s.MTU = 1500
		mac := net.HardwareAddr{2, 0, 0, 0, byte(w.lastIndex >> 8), byte(w.lastIndex)}
		plug := spec.Plug{Node: n.name, Netns: n.Name, Interface: fmt.Sprint("eth", n.ends), Index: w.lastIndex, MAC: mac, Shaping: s}
		n.ends++
		return &end{Plug: plug, t: w.t, cable: cable, node: n}
	}
	p, q := add(a, s), add(b, topo.Shaping{})
	p.peer, q.peer = q, p
	w.links = append(w.links, p)
	return p
}

// pair returns the shaped end of a link between two new nodes, in force.
func (w *network) pair(s topo.Shaping) *end {
	p := w.link(w.addNode(), w.addNode(), s)
	w.apply()
	return p
}

// behindRouter returns the ends of a path whose second link is shaped.
func (w *network) behindRouter(s topo.Shaping) (from, to *end) {
	a, b, c := w.addNode(), w.addNode(), w.addNode()
	from, to = w.link(a, b, topo.Shaping{}), w.link(b, c, s).peer
	w.apply()
	for _, route := range [][2]*end{{from, to}, {to, from}} {
		via := route[0]
		must(w.t, via.node.Netlink.RouteAdd(&netlink.Route{LinkIndex: via.Index, Dst: host(route[1].ip()), Gw: via.peer.ip()}))
	}
	return from, to
}

func (w *network) spec() spec.Wire {
	s := spec.Wire{Netns: w.Mark + ":wire", Backend: w.backend, Seed: w.seed}
	for _, p := range w.links {
		s.Cables = append(s.Cables, spec.Cable{ID: p.cable, Plugs: [2]spec.Plug{p.Plug, p.peer.Plug}})
	}
	return s
}

// apply puts all in force as package reconcile does, and returns the plugs that were made.
func (w *network) apply() []int {
	w.t.Helper()
	ctx, s := w.t.Context(), w.spec()
	must(w.t, wire.Check(s))
	made, err := w.Lay(ctx, s, nil)
	must(w.t, err)
	must(w.t, w.Shape(ctx, s, nil))
	for _, p := range w.links {
		for _, e := range []*end{p, p.peer} {
			if _, isNew := slices.BinarySearch(made, e.Index); isNew {
				w.configure(e)
			}
		}
	}
	must(w.t, w.Serve(ctx, s))
	return made
}

func (w *network) configure(e *end) {
	h := e.node.Netlink
	must(w.t, h.LinkSetUp(e.device()))
	must(w.t, h.AddrAdd(e.device(), e.address()))
	must(w.t, h.NeighSet(&netlink.Neigh{LinkIndex: e.Index, State: netlink.NUD_PERMANENT, IP: e.peer.ip(), HardwareAddr: e.peer.MAC}))
}

// inside opens the wire's namespace until the test ends.
func (w *network) inside() *namespace.Namespace {
	n, err := namespace.Open(w.spec().Netns, w.Mark)
	must(w.t, err)
	w.t.Cleanup(n.Close)
	return n
}

func (w *network) setUp(e *end, up bool) {
	if up {
		must(w.t, e.node.Netlink.LinkSetUp(e.device()))
	} else {
		must(w.t, e.node.Netlink.LinkSetDown(e.device()))
	}
}

func (w *network) settle() { must(w.t, w.Settle(w.t.Context())) }

func (w *network) stats() wire.Stats {
	w.t.Helper()
	s, err := w.Stats(w.t.Context())
	must(w.t, err)
	return s
}

func (w *network) drift() []wire.Drift {
	w.t.Helper()
	drifts, err := w.Drift(w.t.Context(), w.spec())
	must(w.t, err)
	return drifts
}

func (w *network) pid() int {
	pid, err := w.PID()
	must(w.t, err)
	return pid
}

// pause stops the wire's process, and returns the function that lets it go on.
func (w *network) pause() (resume func()) {
	pid := w.pid()
	if pid == 0 {
		w.t.Fatal("the wire's process is dead")
	}
	must(w.t, unix.Kill(pid, unix.SIGSTOP))
	must(w.t, unix.Waitid(unix.P_PID, pid, new(unix.Siginfo), unix.WSTOPPED, nil))
	return func() { must(w.t, unix.Kill(pid, unix.SIGCONT)) }
}

func (e *end) ip() net.IP { return net.IP{10, 0, byte(e.Index >> 8), byte(e.Index)} }

func (e *end) address() *netlink.Addr {
	return &netlink.Addr{IPNet: host(e.ip()), Peer: host(e.peer.ip())}
}

func (e *end) device() netlink.Link { return namespace.Device(e.Index) }

// exit is the port that shapes what the end sends.
func (e *end) exit() netlink.Link { return namespace.Device(wire.PortIndex(e.peer.Index)) }

func (e *end) hasCarrier() bool {
	link, err := e.node.Netlink.LinkByIndex(e.Index)
	must(e.t, err)
	return link.Attrs().RawFlags&unix.IFF_LOWER_UP != 0
}

func host(ip net.IP) *net.IPNet { return &net.IPNet{IP: ip, Mask: net.CIDRMask(32, 32)} }
