package emu

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"emu/emu/internal/namespace"
	"emu/emu/internal/probe"
)

const (
	maxTTL = 255
	// tries is how often a probe is sent before silence counts as failure.
	tries = 3
)

// pinger probes from one node.
type pinger struct {
	directory
	from    int
	family  Family
	prober  *probe.Prober
	timeout time.Duration
}

func (d directory) withPinger(from int, family Family, f func(pinger) error) error {
	if err := d.checkFamily(family); err != nil {
		return err
	}
	return d.enter(from, func(n *namespace.Namespace) error {
		prober, err := probe.Open(n, d.address(from, family))
		if err != nil {
			return err
		}
		defer prober.Close()
		return f(pinger{d, from, family, prober, time.Second + 2*d.longestDelay()})
	})
}

// send probes each target, and again those that stay silent.
func (p pinger) send(ctx context.Context, targets []int, ttl, tries int) ([]probe.Reply, error) {
	replies := make([]probe.Reply, len(targets))
	for range tries {
		var silent []int
		var addresses []netip.Addr
		for i, to := range targets {
			if replies[i].Outcome == probe.Silence {
				silent, addresses = append(silent, i), append(addresses, p.address(to, p.family))
			}
		}
		answers, err := p.prober.Send(ctx, addresses, ttl, p.timeout)
		if err != nil {
			return nil, err
		}
		for i, answer := range answers {
			replies[silent[i]] = answer
		}
	}
	return replies, nil
}

func (p pinger) echo(to int, r probe.Reply) Echo {
	e := Echo{From: p.name(p.from), To: p.name(to), Family: p.family, Reached: r.Outcome == probe.Echoed, RTT: r.RTT}
	if r.From.IsValid() {
		e.Responder = p.owner(r.From)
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

// Ping sends one ICMP echo request. A lost packet is an answer, not an error.
func (l *Lab) Ping(ctx context.Context, from, to string, family Family) (e Echo, err error) {
	v, nodes, err := l.loadNodes(from, to)
	if err != nil {
		return e, err
	}
	err = v.directory().withPinger(nodes[0], family, func(p pinger) error {
		replies, err := p.send(ctx, nodes[1:], maxTTL, 1)
		if err == nil {
			e = p.echo(nodes[1], replies[0])
		}
		return err
	})
	return e, err
}

// PingAll pings every node from every other, in each family that the lab has, up
// to three times. The probes share the machine, so
// their round trips are less exact than those of Ping.
func (l *Lab) PingAll(ctx context.Context) ([]Echo, error) {
	v, nodes, err := l.loadNodes()
	if err != nil {
		return nil, err
	}
	families, joined := v.families(), v.Plan.Paths(nil)
	d, echoes := v.directory(), make([][]Echo, len(families)*len(nodes))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(16)
	for slot := range echoes {
		from := slot % len(nodes)
		group.Go(func() error {
			return d.withPinger(from, families[slot/len(nodes)], func(p pinger) error {
				targets := slices.Delete(slices.Clone(nodes), from, from+1)
				replies, err := p.send(ctx, targets, maxTTL, tries)
				for i, r := range replies {
					e := p.echo(targets[i], r)
					_, reachable := joined.Cost(from, targets[i])
					e.Separate = !reachable
					echoes[slot] = append(echoes[slot], e)
				}
				return err
			})
		})
	}
	err = group.Wait()
	return slices.Concat(echoes...), err
}

// Trace finds the path that packets take, one Echo for each hop. It ends at the
// destination, a router with no route, a router met before, or three silent hops.
func (l *Lab) Trace(ctx context.Context, from, to string, family Family) (hops []Echo, err error) {
	v, nodes, err := l.loadNodes(from, to)
	if err != nil {
		return nil, err
	}
	err = v.directory().withPinger(nodes[0], family, func(p pinger) error {
		seen := map[string]bool{from: true}
		for ttl, silent := 1, 0; ttl <= maxTTL && silent < 3; ttl++ {
			replies, err := p.send(ctx, nodes[1:], ttl, tries)
			if err != nil {
				return err
			}
			e := p.echo(nodes[1], replies[0])
			switch outcome := replies[0].Outcome; {
			case outcome == probe.Silence:
				silent++
			case outcome != probe.TTLSpent:
				ttl = maxTTL
			case seen[e.Responder]:
				e.Failure, ttl = "loop at "+e.Responder, maxTTL
			case ttl < maxTTL:
				e.Failure, silent, seen[e.Responder] = "", 0, true
			}
			hops = append(hops, e)
		}
		return nil
	})
	return hops, err
}
