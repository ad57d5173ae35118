package shapetest

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/containernetworking/plugins/pkg/utils/sysctl"
	"github.com/vishvananda/netlink"

	"emu/emu/internal/namespace"
	"emu/emu/internal/relay"
	"emu/emu/internal/shape"
	"emu/topo"
)

const (
	mark     = "shapetest"
	relayEnv = "SHAPETEST_RELAY"
	// Patience is how long to wait for what must happen, even under emulation.
	Patience = 30 * time.Second
)

// Main is the TestMain of a package that uses a Network.
func Main(m *testing.M) {
	if dir := os.Getenv(relayEnv); dir != "" {
		os.Exit(relay.Main(dir, func() { _ = os.NewFile(3, "ready").Close() }))
	}
	os.Exit(m.Run())
}

// Must ends the test if err is not nil.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually waits for a condition.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for start := time.Now(); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Since(start) > Patience {
			t.Fatalf("timed out waiting for %s", what)
		}
	}
}

// NeedKernel skips a test that is not in a sandbox.
func NeedKernel(t testing.TB) {
	t.Helper()
	if os.Getenv("EMU_KERNEL_TESTS") != "1" {
		t.Skip("needs the kernel: run make test")
	}
}

// EachBackend runs a test with an empty network on each backend that the host has.
// The virtual machine is there for netem, so it must have both.
func EachBackend(t *testing.T, test func(*testing.T, *Network)) {
	NeedKernel(t)
	best, err := shape.Detect()
	Must(t, err)
	if os.Getenv("EMU_TEST_VM") != "" && best != shape.Netem {
		t.Fatal("the virtual machine has no netem")
	}
	for _, b := range slices.Compact([]shape.Backend{best, shape.Relay}) {
		t.Run(string(b), func(t *testing.T) { test(t, New(t, b)) })
	}
}

// Network is a set of nodes that is removed when the test ends.
type Network struct {
	Backend  shape.Backend
	StateDir string
	// Relay is nil on netem.
	Relay *exec.Cmd
	Nodes []*Node

	t         testing.TB
	lastIndex int
}

// Node is a namespace. Change its ports, then call Apply.
type Node struct {
	*namespace.Namespace
	Ports []*Port
}

// Port is one end of a link.
type Port struct {
	shape.Port
	Node *Node
	Peer *Port
}

// New returns an empty network, or skips the test if the host lacks the backend.
func New(t testing.TB, b shape.Backend) *Network {
	t.Helper()
	NeedKernel(t)
	best, err := shape.Detect()
	Must(t, err)
	if b == shape.Netem && best != b {
		t.Skip("this kernel has no netem: run make test-netem")
	}
	Must(t, namespace.Prepare())
	w := &Network{Backend: b, t: t, lastIndex: 15}
	if b == shape.Relay {
		if tun, err := os.OpenFile("/dev/net/tun", os.O_RDWR, 0); err != nil {
			t.Skipf("the relay cannot run: %v", err)
		} else {
			Must(t, tun.Close())
		}
		// The path is longer than a socket's may be.
		w.StateDir = filepath.Join(t.TempDir(), strings.Repeat("x", 120))
		Must(t, os.Mkdir(w.StateDir, 0o755))
		w.StartRelay()
	}
	return w
}

// StartRelay starts a relay and waits until it listens.
func (w *Network) StartRelay() {
	ready, child, err := os.Pipe()
	Must(w.t, err)
	defer ready.Close()
	cmd := exec.Command("/proc/self/exe")
	cmd.Env = append(os.Environ(), relayEnv+"="+w.StateDir)
	cmd.Stderr, cmd.ExtraFiles = os.Stderr, []*os.File{child}
	Must(w.t, cmd.Start())
	w.t.Cleanup(func() {
		// The test may have stopped or ended it already.
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Process.Signal(syscall.SIGCONT)
		_ = cmd.Wait()
	})
	Must(w.t, child.Close())
	Must(w.t, ready.SetReadDeadline(time.Now().Add(Patience)))
	_, err = io.Copy(io.Discard, ready)
	Must(w.t, err)
	w.Relay = cmd
}

// AddNode adds a namespace that forwards IPv4.
func (w *Network) AddNode() *Node {
	n := new(Node)
	name := fmt.Sprintf("shapetest%d-%d", os.Getpid(), len(w.Nodes))
	w.create(n, name)
	w.Nodes = append(w.Nodes, n)
	w.t.Cleanup(func() {
		n.Close()
		Must(w.t, namespace.Remove(name, mark))
	})
	return n
}

func (w *Network) create(n *Node, name string) {
	Must(w.t, namespace.Create(name, mark, "", func() error {
		// Tests count frames, so there must be no others. IPv6 may be absent.
		_, _ = sysctl.Sysctl("net/ipv6/conf/default/disable_ipv6", "1")
		_, err := sysctl.Sysctl("net/ipv4/ip_forward", "1")
		return err
	}))
	var err error
	n.Namespace, err = namespace.Open(name, mark)
	Must(w.t, err)
}

// Recreate gives a node a new, empty namespace under the same name.
func (w *Network) Recreate(n *Node) {
	n.Close()
	Must(w.t, namespace.Remove(n.Name, mark))
	w.create(n, n.Name)
}

// Link joins two nodes and returns a's end, whose settings are s.
func (w *Network) Link(a, b *Node, s topo.Shaping) *Port {
	add := func(n *Node, s topo.Shaping) *Port {
		w.lastIndex++
		s.MTU = 1500
		p := &Port{Port: shape.Port{Index: w.lastIndex, Shaping: s}, Node: n}
		n.Ports = append(n.Ports, p)
		return p
	}
	p, q := add(a, s), add(b, topo.Shaping{})
	p.Peer, q.Peer = q, p
	w.Plug(p)
	return p
}

// Plug makes the veth pair of a port.
func (w *Network) Plug(p *Port) {
	Must(w.t, createVeth(p))
	for _, end := range []*Port{p, p.Peer} {
		h, link := end.Node.Netlink, namespace.Device(end.Index)
		Must(w.t, h.LinkSetUp(link))
		Must(w.t, h.AddrAdd(link, &netlink.Addr{IPNet: host(end.IP()), Peer: host(end.Peer.IP())}))
		Must(w.t, h.NeighSet(&netlink.Neigh{
			LinkIndex: end.Index, State: netlink.NUD_PERMANENT, IP: end.Peer.IP(), HardwareAddr: shape.MAC(end.Peer.Index),
		}))
	}
	Eventually(w.t, "the carrier", func() bool { return p.Up() && p.Peer.Up() })
}

// Route sends a node's traffic for to out by via.
func (w *Network) Route(via, to *Port) {
	Must(w.t, via.Node.Netlink.RouteAdd(&netlink.Route{LinkIndex: via.Index, Dst: host(to.IP()), Gw: via.Peer.IP()}))
}

// Apply puts every port's settings in force.
func (w *Network) Apply() {
	w.t.Helper()
	for _, n := range w.Nodes {
		Must(w.t, shape.Apply(n.Namespace, w.Backend, n.Settings()))
	}
	if w.Relay != nil {
		Must(w.t, relay.Configure(w.t.Context(), w.StateDir, w.Config()))
	}
}

// Config describes the network to the relay.
func (w *Network) Config() relay.Config {
	c := relay.Config{Mark: mark}
	for _, n := range w.Nodes {
		c.Nodes = append(c.Nodes, relay.Node{Netns: n.Name, Ports: n.Settings()})
	}
	return c
}

// Settings returns the node's ports as shape.Apply takes them.
func (n *Node) Settings() (ports []shape.Port) {
	for _, p := range n.Ports {
		ports = append(ports, p.Port)
	}
	return ports
}

// IP is the port's address.
func (p *Port) IP() net.IP { return net.IP{10, 0, byte(p.Index >> 8), byte(p.Index)} }

// Up reports whether the port has a carrier.
func (p *Port) Up() bool {
	link, err := p.Node.Netlink.LinkByIndex(p.Index)
	return err == nil && link.Attrs().OperState == netlink.OperUp
}

func host(ip net.IP) *net.IPNet { return &net.IPNet{IP: ip, Mask: net.CIDRMask(32, 32)} }
