package emu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"emu/topo"
)

// expect tries a claim once, or again and again for as long as it allows.
func (l *Lab) expect(ctx context.Context, x *topo.Expectation, r *StepResult) error {
	if x.Claim == topo.ClaimConverged && !x.Not {
		return l.expectConverged(ctx, x.Within, r)
	}
	try := map[topo.Claim]func(context.Context, *topo.Expectation, *StepResult) error{
		topo.ClaimConverged: l.tryUnconverged, topo.ClaimPath: l.tryPath, topo.ClaimRoute: l.tryRoute,
		topo.ClaimRTT: l.tryRTT, topo.ClaimReachable: l.tryReach, topo.ClaimUnreachable: l.tryReach,
	}[x.Claim]
	if try == nil || x.Claim != topo.ClaimConverged && len(x.Nodes) < 2 {
		return fmt.Errorf("%q is no claim about %v", x.Claim, x.Nodes)
	}
	for deadline := time.Now().Add(x.Within); ; pause(ctx, 10*time.Millisecond) {
		if err := try(ctx, x, r); !errors.Is(err, errUnmet) || ctx.Err() != nil || time.Now().After(deadline) {
			return err
		}
	}
}

func (l *Lab) expectConverged(ctx context.Context, within time.Duration, r *StepResult) error {
	if r.Expected = "convergence"; within > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, within)
		defer cancel()
	}
	err := l.Wait(ctx)
	if errors.As(err, new(*ConvergenceError)) {
		r.Seen, err = err.Error(), errUnmet
	}
	return err
}

func (l *Lab) tryUnconverged(ctx context.Context, _ *topo.Expectation, r *StepResult) error {
	s, err := l.Status(ctx)
	if err != nil {
		return err
	}
	if r.Expected, r.Seen = "a wrong route", "the lab has converged"; !s.Converged {
		r.Seen = s.Problems[0].Text
	}
	return met(!s.Converged)
}

func (l *Lab) tryPath(ctx context.Context, x *topo.Expectation, r *StepResult) error {
	hops, err := l.Trace(ctx, x.Nodes[0], x.Nodes[len(x.Nodes)-1], familyOf(x.IPv6))
	if err != nil {
		return err
	}
	path, last := x.Nodes[:1:1], hops[len(hops)-1]
	for _, hop := range hops {
		path = append(path, cmp.Or(hop.Responder, "*"))
	}
	if r.Expected, r.Seen = strings.Join(x.Nodes, " → "), strings.Join(slices.Compact(slices.Clone(path)), " → "); !last.Reached {
		r.Seen += ": " + last.Failure
	}
	return met(last.Reached && slices.Equal(path, x.Nodes))
}

func (l *Lab) tryRoute(ctx context.Context, x *topo.Expectation, r *StepResult) error {
	routes, err := l.Routes(ctx, x.Nodes[0])
	if err != nil {
		return err
	}
	describe := func(via string, cost topo.Cost) string {
		text := "a route"
		if via != "" {
			text += " via " + via
		}
		if cost != 0 {
			text += " at cost " + cost.String()
		}
		return text
	}
	r.Expected, r.Seen = describe(x.Via, x.Cost), "no route"
	i := slices.IndexFunc(routes, func(route Route) bool { return route.Destination == x.Nodes[1] })
	if i < 0 {
		return errUnmet
	}
	got := routes[i]
	r.Seen = describe(got.Via, got.Cost)
	return met(cmp.Or(x.Via, got.Via) == got.Via && cmp.Or(x.Cost, got.Cost) == got.Cost)
}

// tryRTT takes the median, which a stray late or lost packet does not move.
func (l *Lab) tryRTT(ctx context.Context, x *topo.Expectation, r *StepResult) error {
	const pings = 5
	if r.Expected = fmt.Sprintf("a round trip of %v to %v", x.Min, x.Max); x.Max == 0 {
		r.Expected = fmt.Sprint("a round trip of at least ", x.Min)
	}
	var times []time.Duration
	for range pings {
		e, err := l.Ping(ctx, x.Nodes[0], x.Nodes[1], familyOf(x.IPv6))
		if err != nil {
			return err
		}
		if r.Seen = e.Failure; e.Reached {
			times = append(times, e.RTT)
		}
	}
	if slices.Sort(times); len(times) == 0 {
		return errUnmet
	}
	median := times[len(times)/2]
	r.Seen = milliseconds(median)
	return met(x.Min <= median && median <= cmp.Or(x.Max, median))
}

func (l *Lab) tryReach(ctx context.Context, x *topo.Expectation, r *StepResult) (err error) {
	var e Echo
	for try := 0; try < tries && e.Responder == "" && err == nil; try++ {
		e, err = l.Ping(ctx, x.Nodes[0], x.Nodes[1], familyOf(x.IPv6))
	}
	r.Expected, r.Seen = "a reply", cmp.Or(e.Failure, "a reply in "+milliseconds(e.RTT))
	if x.Claim == topo.ClaimUnreachable {
		r.Expected = "no reply"
	}
	return cmp.Or(err, met(e.Reached == (x.Claim == topo.ClaimReachable)))
}
