package emu

import (
	"context"
	"net/netip"

	"emu/emu/internal/traffic"
)

// ForwardOptions adjust [Lab.Forward]. The zero value is ready to use.
type ForwardOptions struct {
	// Local is where to listen: a port, or a loopback address with one. Port 0 means
	// any. The default is the node's port number on 127.0.0.1, or any if that cannot be had.
	Local string
	// Started is called once the port is open.
	Started func(local netip.AddrPort)
	// Failed is told of each connection that found no server, one at a time.
	Failed func(error)
}

// Forward serves a node's TCP port on the machine's loopback. It returns nil once
// ctx ends or the node is removed, and resets the connections that are left.
func (l *Lab) Forward(ctx context.Context, node string, port int, o ForwardOptions) error {
	t, nodes, err := l.loadTraffic(node)
	if err != nil {
		return err
	}
	return t.Forward(ctx, nodes[0], port, traffic.ForwardOptions(o))
}
