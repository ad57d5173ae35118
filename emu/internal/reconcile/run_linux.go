package reconcile

import (
	"context"
	"net"
	"net/netip"
	"os/exec"

	"emu/emu/internal/namespace"
	"emu/emu/internal/probe"
	"emu/emu/internal/program"
	"emu/emu/internal/spec"
)

// Command returns a command that runs in a node, or in its container if it has one.
func (m *Machine) Command(ctx context.Context, node int, words []string) (*exec.Cmd, error) {
	if err := m.enter(node, func(*namespace.Namespace) error { return nil }); err != nil {
		return nil, err
	}
	want := &m.lab.Nodes[node]
	var container *program.Container
	if want.Container != nil {
		container = &program.Container{Engine: m.lab.Engine, Name: m.containers().Name(want.Name)}
	}
	return m.programs(node).Command(ctx, want.Program, container, words), nil
}

// Output returns the folder whose log holds what a node's script has printed.
func (m *Machine) Output(node int) spec.Folder {
	return program.Output(m.nodeDir(m.lab.Nodes[node].Name))
}

// Listen is [net.Listen] inside a node. Like Dial and ListenPacket, it takes no host names.
func (m *Machine) Listen(ctx context.Context, node int, transport, address string) (net.Listener, error) {
	return inside(m, node, func() (net.Listener, error) { return new(net.ListenConfig).Listen(ctx, transport, address) })
}

// ListenPacket is [net.ListenPacket] inside a node.
func (m *Machine) ListenPacket(ctx context.Context, node int, transport, address string) (net.PacketConn, error) {
	return inside(m, node, func() (net.PacketConn, error) { return new(net.ListenConfig).ListenPacket(ctx, transport, address) })
}

// Dial is [net.Dial] from inside a node.
func (m *Machine) Dial(ctx context.Context, node int, transport, address string) (net.Conn, error) {
	// A fallback would dial from another goroutine, and so from outside the node.
	dialer := &net.Dialer{FallbackDelay: -1}
	return inside(m, node, func() (net.Conn, error) { return dialer.DialContext(ctx, transport, address) })
}

// Prober opens an ICMP socket in a node.
func (m *Machine) Prober(node int, source netip.Addr) (prober probe.Prober, err error) {
	err = m.enter(node, func(n *namespace.Namespace) (err error) {
		prober, err = probe.Open(n, source)
		return err
	})
	return prober, err
}

// Watcher looks out in a node for datagrams to a destination.
func (m *Machine) Watcher(node int, to netip.AddrPort) (watcher probe.Watcher, err error) {
	err = m.enter(node, func(n *namespace.Namespace) (err error) {
		watcher, err = probe.Watch(n, to)
		return err
	})
	return watcher, err
}

// HasRoute reports whether a node's kernel would send a packet to an address.
func (m *Machine) HasRoute(node int, to netip.Addr) bool {
	err := m.enter(node, func(n *namespace.Namespace) error {
		_, err := n.Netlink.RouteGet(to.AsSlice())
		return err
	})
	return err == nil
}

// Addresses lists the addresses that a node has now, whoever gave them.
func (m *Machine) Addresses(node int) (addresses []netip.Addr, err error) {
	err = m.enter(node, func(n *namespace.Namespace) error {
		found, err := listAddresses(n)
		for _, address := range found {
			addresses = append(addresses, address.Prefix.Addr())
		}
		return err
	})
	return addresses, err
}
