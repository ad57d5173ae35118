package emu

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"emu/emu/internal/scenario"
	"emu/topo"
)

// Step takes one step of a scenario. Whatever goes wrong is in the result.
func (l *Lab) Step(ctx context.Context, s topo.Step) StepResult {
	began := time.Now()
	found, err := scenario.Take(ctx, scenarioLab{l}, s)
	r := StepResult{
		Step: s.Text, Place: s.Place, Passed: found.Met, Took: time.Since(began),
		Expected: found.Expected, Seen: found.Seen, Output: found.Output, Stream: (*StreamResult)(found.Stream),
	}
	err = cmp.Or(context.Cause(ctx), err)
	if err != nil {
		r.Passed = false
		r.Error = err.Error()
	}
	return r
}

// scenarioLab is a [scenario.Lab]. It puts a lab's observations in that package's terms.
type scenarioLab struct{ *Lab }

func (l scenarioLab) Verdict(ctx context.Context) (scenario.Verdict, error) {
	status, err := l.Status(ctx)
	if err != nil {
		return scenario.Verdict{}, err
	}
	if !status.Converged {
		return scenario.Verdict{Reason: status.Problems[0].Text}, nil
	}
	return scenario.Verdict{Converged: true}, nil
}

func (l scenarioLab) Wait(ctx context.Context) (scenario.Verdict, error) {
	err := l.Lab.Wait(ctx)
	if errors.As(err, new(*ConvergenceError)) {
		return scenario.Verdict{Reason: err.Error()}, nil
	}
	return scenario.Verdict{Converged: err == nil}, err
}

func (l scenarioLab) Route(ctx context.Context, node, destination string) (*scenario.Route, error) {
	routes, err := l.Routes(ctx, node)
	if err != nil {
		return nil, err
	}
	for _, route := range routes {
		if route.Destination == destination {
			return &scenario.Route{Vias: cmp.Or(route.Vias, Names(route.Via)).List(), Cost: route.Cost}, nil
		}
	}
	return nil, nil
}

func (l scenarioLab) Ping(ctx context.Context, from, to string, ipv6 bool) (scenario.Echo, error) {
	echo, err := l.Lab.Ping(ctx, from, to, familyOf(ipv6))
	return scenarioEcho(echo), err
}

func (l scenarioLab) Trace(ctx context.Context, from, to string, ipv6 bool) ([]scenario.Echo, error) {
	hops, err := l.Lab.Trace(ctx, from, to, familyOf(ipv6))
	echoes := make([]scenario.Echo, len(hops))
	for i, hop := range hops {
		echoes[i] = scenarioEcho(hop)
	}
	return echoes, err
}

func (l scenarioLab) Goodput(ctx context.Context, from, to string, ipv6 bool, duration time.Duration) (scenario.Goodput, error) {
	t, err := l.Throughput(ctx, from, to, ThroughputOptions{IPv6: ipv6, Duration: duration})
	return scenario.Goodput{Rate: topo.Rate(t.BitsPerSecond), Speed: t.Speed(), Failure: t.Failure}, err
}

func (l scenarioLab) ChangeLink(ctx context.Context, a, b string, settings map[string]string, oneWay bool) (string, error) {
	var remarks []string
	notify := func(message string) { remarks = append(remarks, message) }
	err := l.LinkSetWith(ctx, a, b, settings, LinkSetOptions{OneWay: oneWay, Notify: notify})
	return strings.Join(remarks, "; "), err
}

func (l scenarioLab) Divide(ctx context.Context, groups [][]string) (string, error) {
	p, err := l.Partition(ctx, groups...)
	if err != nil || len(p.Through) == 0 {
		return "", err
	}
	return "the groups are still joined through " + strings.Join(p.Through, ", "), nil
}

func scenarioEcho(e Echo) scenario.Echo {
	return scenario.Echo{Reached: e.Reached, Failure: e.Failure, Responder: e.Responder, RTT: e.RTT}
}

func familyOf(ipv6 bool) Family {
	if ipv6 {
		return IPv6
	}
	return IPv4
}
