package emu

import (
	"context"

	"emu/emu/internal/traffic"
)

// loadTraffic is loadNodes for sending packets.
func (l *Lab) loadTraffic(names ...string) (traffic.Lab, []int, error) {
	s, nodes, err := l.loadNodes(names...)
	if err != nil {
		return traffic.Lab{}, nil, err
	}
	return traffic.New(s.Network, s.Machine), nodes, nil
}

// Ping sends one ICMP echo request to a node, or to an IP address, whose own family
// then counts. A lost packet is an answer, not an error, and so is a node that has
// not been given an address.
func (l *Lab) Ping(ctx context.Context, from, to string, family Family) (Echo, error) {
	t, nodes, err := l.loadTraffic(from)
	if err != nil {
		return Echo{}, err
	}
	return t.Ping(ctx, nodes[0], to, family)
}

// PingAll pings every node from every other, switches apart, in each family that
// the lab has, up to three times. The probes share the machine, so their round trips are less
// exact than those of Ping.
func (l *Lab) PingAll(ctx context.Context) ([]Echo, error) {
	t, _, err := l.loadTraffic()
	if err != nil {
		return nil, err
	}
	return t.PingAll(ctx)
}

// Trace finds the path of one flow to a node or an address, one Echo for each hop.
// A switch is no hop. The trace ends at the destination, a router with no route, a
// router met before, or three silent hops.
func (l *Lab) Trace(ctx context.Context, from, to string, family Family) ([]Echo, error) {
	t, nodes, err := l.loadTraffic(from)
	if err != nil {
		return nil, err
	}
	return t.Trace(ctx, nodes[0], to, family)
}

// Send sends text in one UDP datagram, watches it cross the links, and notes it
// in the destination's log and events. A ttl of 0 means 15, or more if the lab
// needs it. A datagram that does not arrive is an answer, not an error.
func (l *Lab) Send(ctx context.Context, from, to, text string, ttl int) (*Delivery, error) {
	t, nodes, err := l.loadTraffic(from, to)
	if err != nil {
		return nil, err
	}
	return t.Send(ctx, nodes[0], nodes[1], text, ttl)
}
