package cluster

import (
	"context"
	"net/netip"
	"time"

	"emu/emu/internal/probe"
	"emu/emu/internal/traffic"
)

// The sessions that send and watch packets in a node.

type nodeAddress struct {
	Node    int
	Address netip.AddrPort
}

var hasRouteCall = define("has-route", func(_ context.Context, p *part, to nodeAddress) (bool, error) {
	return p.HasRoute(to.Node, to.Address.Addr()), nil
})

// HasRoute is false on a lost machine.
func (m *Machine) HasRoute(node int, to netip.Addr) bool {
	has, _ := hasRouteCall.at(m, node, nodeAddress{node, netip.AddrPortFrom(to, 0)})
	return has
}

type echoRequests struct {
	Targets []netip.Addr
	TTL     int
	Timeout time.Duration
}

var proberCall = session[nodeAddress, nothing]("prober", func(ctx context.Context, p *part, source nodeAddress, s *stream) error {
	prober, err := p.Prober(source.Node, source.Address.Addr())
	if err != nil {
		return err
	}
	defer prober.Close()
	if err := sendReply(s, nothing{}); err != nil {
		return err
	}
	for {
		q, err := receive[echoRequests](s)
		if err != nil {
			return nil // the caller has gone
		}
		replies, err := prober.Send(ctx, q.Targets, q.TTL, q.Timeout)
		if err != nil {
			return err
		}
		if err := sendReply(s, replies); err != nil {
			return err
		}
	}
})

type remoteProber struct{ remoteSession }

// Prober times round trips on the node's machine.
func (m *Machine) Prober(node int, source netip.Addr) (probe.Prober, error) {
	r, _, err := openAt(context.Background(), m, node, proberCall, nodeAddress{node, netip.AddrPortFrom(source, 0)})
	if err != nil {
		return nil, err
	}
	return remoteProber{r}, nil
}

func (r remoteProber) Send(ctx context.Context, targets []netip.Addr, ttl int, timeout time.Duration) ([]probe.Reply, error) {
	return exchange[[]probe.Reply](ctx, r.remoteSession, echoRequests{targets, ttl, timeout})
}

var watcherCall = session[nodeAddress, nothing]("watcher", func(ctx context.Context, p *part, to nodeAddress, s *stream) error {
	watcher, err := p.Watcher(to.Node, to.Address)
	if err != nil {
		return err
	}
	ctx, cancel := untilMore(ctx, s)
	defer cancel()
	context.AfterFunc(ctx, watcher.Close)
	if err := sendReply(s, nothing{}); err != nil {
		return err
	}
	for {
		ttl, ok := watcher.Next()
		if !ok {
			return nil
		}
		if err := sendReply(s, ttl); err != nil {
			return err
		}
	}
})

type remoteWatcher struct{ remoteSession }

// Watcher looks out on the node's machine.
func (m *Machine) Watcher(node int, to netip.AddrPort) (probe.Watcher, error) {
	r, _, err := openAt(context.Background(), m, node, watcherCall, nodeAddress{node, to})
	if err != nil {
		return nil, err
	}
	return remoteWatcher{r}, nil
}

func (r remoteWatcher) Next() (ttl int, ok bool) {
	ttl, err := receiveReply[int](r.stream)
	return ttl, err == nil
}

var sinkCall = session[nodeAddress, netip.AddrPort]("sink", func(ctx context.Context, p *part, at nodeAddress, s *stream) error {
	ctx, cancel := untilMore(ctx, s)
	defer cancel()
	sink, stop, err := traffic.New(p.network, p.Machine).Sink(ctx, at.Node, at.Address.Addr())
	if err != nil {
		return err
	}
	defer stop()
	err = sendReply(s, sink)
	<-ctx.Done()
	return err
})

// Sink implements [traffic.Transfers].
func (m *Machine) Sink(ctx context.Context, node int, address netip.Addr) (_ netip.AddrPort, stop func(), _ error) {
	r, sink, err := openAt(ctx, m, node, sinkCall, nodeAddress{node, netip.AddrPortFrom(address, 0)})
	return sink, r.Close, err
}

type floodRequest struct {
	Node     int
	Sink     netip.AddrPort
	Duration time.Duration
}

var floodCall = define("flood", func(ctx context.Context, p *part, f floodRequest) (traffic.Throughput, error) {
	return traffic.New(p.network, p.Machine).Flood(ctx, f.Node, f.Sink, f.Duration)
})

// Flood implements [traffic.Transfers].
func (m *Machine) Flood(ctx context.Context, node int, sink netip.AddrPort, duration time.Duration) (traffic.Throughput, error) {
	return floodCall.on(ctx, m, m.machineOf(node), floodRequest{node, sink, duration})
}
