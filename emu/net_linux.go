package emu

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/netip"
	"strings"

	"emu/emu/internal/namespace"
)

// Listen is [net.Listen] inside a node. An address's host is empty, "localhost",
// an IP address or a node's name. The name stands for the node's IPv4 address, or
// with a network such as "tcp6" for its IPv6 one.
func (l *Lab) Listen(ctx context.Context, node, network, address string) (net.Listener, error) {
	return openSocket(ctx, l, node, network, address, new(net.ListenConfig).Listen)
}

// ListenPacket is [net.ListenPacket] inside a node, with addresses as for [Lab.Listen].
func (l *Lab) ListenPacket(ctx context.Context, node, network, address string) (net.PacketConn, error) {
	return openSocket(ctx, l, node, network, address, new(net.ListenConfig).ListenPacket)
}

// Dial is [net.Dial] from inside a node, with addresses as for [Lab.Listen].
func (l *Lab) Dial(ctx context.Context, node, network, address string) (net.Conn, error) {
	// A fallback would dial from another goroutine, and so from outside the node.
	return openSocket(ctx, l, node, network, address, (&net.Dialer{FallbackDelay: -1}).DialContext)
}

func openSocket[Socket any](ctx context.Context, l *Lab, node, network, address string, open func(context.Context, string, string) (Socket, error)) (socket Socket, err error) {
	v, nodes, err := l.loadNodes(node)
	if err != nil {
		return socket, err
	}
	if address, err = v.resolve(network, address); err != nil {
		return socket, err
	}
	err = v.enter(nodes[0], func(n *namespace.Namespace) error {
		return n.Do(func() (err error) {
			socket, err = open(ctx, network, address)
			return err
		})
	})
	return socket, err
}

// resolve leaves no name for the host's resolver, which knows nothing of the lab.
func (v *view) resolve(network, address string) (string, error) {
	if kind := strings.TrimRight(network, "46"); kind != "tcp" && kind != "udp" {
		return "", fmt.Errorf("network %q is not tcp or udp", network)
	}
	host, port, err := net.SplitHostPort(address)
	if _, notLiteral := netip.ParseAddr(host); err != nil || host == "" || notLiteral == nil {
		return address, err
	}
	family, ip := IPv4, netip.AddrFrom4([4]byte{127, 0, 0, 1})
	if strings.HasSuffix(network, "6") {
		family, ip = IPv6, netip.IPv6Loopback()
	}
	if host != "localhost" {
		node, err := v.node(host)
		if err = cmp.Or(err, v.checkFamily(family)); err != nil {
			return "", err
		}
		ip = v.address(node, family)
	}
	return net.JoinHostPort(ip.String(), port), nil
}

func (v *view) families() []Family {
	if v.Plan.IPv6 {
		return []Family{IPv4, IPv6}
	}
	return []Family{IPv4}
}

func (v *view) checkFamily(f Family) error {
	if f == IPv4 || f == IPv6 && v.Plan.IPv6 {
		return nil
	}
	return fmt.Errorf(`lab %s has no %v; "ipv6: true" in its topology gives it IPv6`, v.Plan.Name, f)
}

func (v *view) address(node int, f Family) netip.Addr {
	if f == IPv6 {
		return v.Plan.Nodes[node].Address6
	}
	return v.Plan.Nodes[node].Address
}
