package emu

import (
	"context"
	"time"
)

// ThroughputOptions adjust [Lab.Throughput]. The zero value is ready to use.
type ThroughputOptions struct {
	// IPv6 measures over that family.
	IPv6 bool
	// Duration is how long to measure after the warm-up. By default it is 3 seconds,
	// or up to 15 on a long or slow path.
	Duration time.Duration
}

// Throughput measures the goodput of one TCP connection from one node to another.
// It first waits, for up to 15 seconds, until the connection has stopped gaining
// speed. A connection that cannot be made is an answer, not an error.
func (l *Lab) Throughput(ctx context.Context, from, to string, o ThroughputOptions) (Throughput, error) {
	t, nodes, err := l.loadTraffic(from, to)
	if err != nil {
		return Throughput{}, err
	}
	return t.Throughput(ctx, nodes[0], nodes[1], familyOf(o.IPv6), o.Duration)
}
