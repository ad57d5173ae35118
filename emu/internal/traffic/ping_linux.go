package traffic

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"emu/dvd"
	"emu/emu/internal/network"
	"emu/emu/internal/probe"
)

// Machine is where a lab runs.
type Machine interface {
	Prober(node int, source netip.Addr) (*probe.Prober, error)
	Watcher(node int, to netip.AddrPort) (*probe.Watcher, error)
	HasRoute(node int, to netip.Addr) bool
	ListenPacket(ctx context.Context, node int, transport, address string) (net.PacketConn, error)
	Daemon(node int) dvd.Dir
}

// Lab is a network to send packets across.
type Lab struct {
	*network.Network
	Machine Machine
}

const (
	maxTTL = 255
	// tries is how often a probe is sent before silence counts as failure.
	tries = 3
	// mostSilentHops in a row end a trace.
	mostSilentHops = 3
)

// pinger probes from one node.
type pinger struct {
	Lab
	*probe.Prober
	from    int
	family  network.Family
	timeout time.Duration
}

func (l Lab) openPinger(from int, family network.Family) (*pinger, error) {
	if err := l.CheckFamily(family); err != nil {
		return nil, err
	}
	prober, err := l.Machine.Prober(from, l.Address(from, family))
	if err != nil {
		return nil, err
	}
	return &pinger{Lab: l, Prober: prober, from: from, family: family, timeout: time.Second + 2*l.LongestDelay()}, nil
}

// probe sends a request to each target, and again to those that stay silent.
func (p *pinger) probe(ctx context.Context, targets []int, ttl, tries int) ([]probe.Reply, error) {
	replies := make([]probe.Reply, len(targets))
	for range tries {
		var silent []int
		var addresses []netip.Addr
		for i, to := range targets {
			if replies[i].Outcome == probe.Silence {
				silent = append(silent, i)
				addresses = append(addresses, p.Address(to, p.family))
			}
		}
		answers, err := p.Prober.Send(ctx, addresses, ttl, p.timeout)
		if err != nil {
			return nil, err
		}
		for i, answer := range answers {
			replies[silent[i]] = answer
		}
	}
	return replies, nil
}

func (p *pinger) echo(to int, r probe.Reply) Echo {
	e := Echo{From: p.NodeName(p.from), To: p.NodeName(to), Family: p.family, Reached: r.Outcome == probe.Echoed, RTT: r.RTT}
	if r.From.IsValid() {
		e.Responder = p.Owner(r.From)
	}
	switch r.Outcome {
	case probe.Silence:
		e.Failure = "no reply"
	case probe.NoRoute:
		e.Failure = "no route at " + e.Responder
	case probe.TTLSpent:
		e.Failure = "TTL spent at " + e.Responder
	case probe.Echoed:
	}
	return e
}

// Ping sends one echo request.
func (l Lab) Ping(ctx context.Context, from, to int, family network.Family) (Echo, error) {
	p, err := l.openPinger(from, family)
	if err != nil {
		return Echo{}, err
	}
	defer p.Close()
	replies, err := p.probe(ctx, []int{to}, maxTTL, 1)
	if err != nil {
		return Echo{}, err
	}
	return p.echo(to, replies[0]), nil
}

// PingAll pings every node from every other, in each family that the lab has.
func (l Lab) PingAll(ctx context.Context) ([]Echo, error) {
	paths := l.Paths(nil)
	joined := func(from, to int) bool {
		_, ok := paths.Cost(from, to)
		return ok
	}
	echoes := make([][]Echo, len(l.Families())*len(l.Nodes))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(16)
	for i, family := range l.Families() {
		for from := range l.Nodes {
			group.Go(func() (err error) {
				echoes[i*len(l.Nodes)+from], err = l.pingOthers(ctx, from, family, joined)
				return err
			})
		}
	}
	err := group.Wait()
	return slices.Concat(echoes...), err
}

func (l Lab) pingOthers(ctx context.Context, from int, family network.Family, joined func(from, to int) bool) ([]Echo, error) {
	p, err := l.openPinger(from, family)
	if err != nil {
		return nil, err
	}
	defer p.Close()
	targets := slices.Delete(l.EveryNode(), from, from+1)
	replies, err := p.probe(ctx, targets, maxTTL, tries)
	echoes := make([]Echo, len(replies))
	for i, reply := range replies {
		echoes[i] = p.echo(targets[i], reply)
		echoes[i].Separate = !joined(from, targets[i])
	}
	return echoes, err
}

// Trace sends requests with a rising TTL, and returns one Echo for each hop.
func (l Lab) Trace(ctx context.Context, from, to int, family network.Family) (hops []Echo, err error) {
	p, err := l.openPinger(from, family)
	if err != nil {
		return nil, err
	}
	defer p.Close()
	seen := map[string]bool{l.NodeName(from): true}
	silent := 0
	for ttl := 1; ttl <= maxTTL && silent < mostSilentHops; ttl++ {
		replies, err := p.probe(ctx, []int{to}, ttl, tries)
		if err != nil {
			return hops, err
		}
		e := p.echo(to, replies[0])
		switch outcome := replies[0].Outcome; {
		case outcome == probe.Silence:
			silent++
		case outcome != probe.TTLSpent:
			return append(hops, e), nil
		case seen[e.Responder]:
			e.Failure = "loop at " + e.Responder
			return append(hops, e), nil
		case ttl < maxTTL:
			e.Failure = "" // a way point
			silent = 0
			seen[e.Responder] = true
		}
		hops = append(hops, e)
	}
	return hops, nil
}
