package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"emu/emu/internal/pause"
	"emu/topo"
)

const (
	retryInterval = 10 * time.Millisecond
	// rttPings is how many round trips a median is taken of.
	rttPings = 5
	// reachPings is how many pings must go unanswered for a node to be unreachable.
	reachPings = 3
)

// expect checks a claim once, or again and again for as long as it allows.
func expect(ctx context.Context, lab Lab, x *topo.Expectation) (Result, error) {
	if x.Claim == topo.ClaimConverged && !judgesRoutes(lab) {
		return Result{}, errors.New(`the lab has "expect: none", so it cannot tell whether its routes have converged; claim a path, a route or reachable instead`)
	}
	if x.Claim == topo.ClaimConverged && !x.Not {
		return awaitConvergence(ctx, lab, x.Within)
	}
	deadline := time.Now().Add(x.Within)
	var last Result
	for {
		r, err := check(ctx, lab, x)
		if err != nil {
			return last, err
		}
		if r.Met || ctx.Err() != nil || time.Now().After(deadline) {
			return r, nil
		}
		last = r
		pause.For(ctx, retryInterval)
	}
}

func check(ctx context.Context, lab Probes, x *topo.Expectation) (Result, error) {
	if x.Claim == topo.ClaimConverged {
		return checkUnconverged(ctx, lab)
	}
	if len(x.Nodes) >= 2 {
		switch x.Claim {
		case topo.ClaimPath:
			return checkPath(ctx, lab, x)
		case topo.ClaimRoute:
			return checkRoute(ctx, lab, x)
		case topo.ClaimRTT:
			return checkRTT(ctx, lab, x)
		case topo.ClaimThroughput:
			return checkThroughput(ctx, lab, x)
		case topo.ClaimReachable, topo.ClaimUnreachable:
			return checkReach(ctx, lab, x)
		default:
		}
	}
	return Result{}, fmt.Errorf("%q is no claim about %v", x.Claim, x.Nodes)
}

// judgesRoutes reports whether a lab expects anything of its routes. It is true if the
// lab cannot be read, so that the caller goes on to a call that reports why.
func judgesRoutes(lab Lab) bool {
	plan, err := lab.Plan()
	return err != nil || plan.Routing.Expect != topo.ExpectNone
}

// awaitConvergence leaves the time limit to the lab if within is zero.
func awaitConvergence(ctx context.Context, lab Probes, within time.Duration) (Result, error) {
	if within > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, within)
		defer cancel()
	}
	verdict, err := lab.Wait(ctx)
	return Result{Met: verdict.Converged, Expected: "convergence", Seen: verdict.Reason}, err
}

func checkUnconverged(ctx context.Context, lab Probes) (Result, error) {
	verdict, err := lab.Verdict(ctx)
	if err != nil {
		return Result{}, err
	}
	r := Result{Met: !verdict.Converged, Expected: "a wrong route", Seen: verdict.Reason}
	if verdict.Converged {
		r.Seen = "the lab has converged"
	}
	return r, nil
}

func checkPath(ctx context.Context, lab Probes, x *topo.Expectation) (Result, error) {
	from, to := x.Nodes[0], x.Nodes[len(x.Nodes)-1]
	hops, err := lab.Trace(ctx, from, to, x.IPv6)
	if err != nil {
		return Result{}, err
	}
	path := []string{from}
	for _, hop := range hops {
		path = append(path, cmp.Or(hop.Responder, "*"))
	}
	last := hops[len(hops)-1]
	// The destination may be an address, so only the way there is compared by name.
	r := Result{
		Met:      last.Reached && slices.Equal(path[:len(path)-1], x.Nodes[:len(x.Nodes)-1]),
		Expected: strings.Join(x.Nodes, " → "),
		Seen:     strings.Join(slices.Compact(slices.Clone(path)), " → "),
	}
	if !last.Reached {
		r.Seen += ": " + last.Failure
	}
	return r, nil
}

func checkRoute(ctx context.Context, lab Probes, x *topo.Expectation) (Result, error) {
	got, err := lab.Route(ctx, x.Nodes[0], x.Nodes[1])
	if err != nil {
		return Result{}, err
	}
	expected := describeRoute(x.Via, x.Cost)
	if got == nil {
		return Result{Expected: expected, Seen: "no route"}, nil
	}
	rightVia := x.Via == "" || slices.Contains(got.Vias, x.Via)
	rightCost := x.Cost == 0 || x.Cost == got.Cost
	return Result{Met: rightVia && rightCost, Expected: expected, Seen: describeRoute(strings.Join(got.Vias, ","), got.Cost)}, nil
}

func describeRoute(via string, cost topo.Cost) string {
	text := "a route"
	if via != "" {
		text += " via " + via
	}
	if cost != 0 {
		text += " at cost " + cost.String()
	}
	return text
}

// checkRTT takes the median, which a stray late or lost packet does not move.
func checkRTT(ctx context.Context, lab Probes, x *topo.Expectation) (Result, error) {
	r := Result{Expected: fmt.Sprintf("a round trip of %v to %v", x.Min, x.Max)}
	if x.Max == 0 {
		r.Expected = fmt.Sprint("a round trip of at least ", x.Min)
	}
	var times []time.Duration
	for range rttPings {
		echo, err := lab.Ping(ctx, x.Nodes[0], x.Nodes[1], x.IPv6)
		if err != nil {
			return Result{}, err
		}
		if echo.Reached {
			times = append(times, echo.RTT)
		} else {
			r.Seen = echo.Failure
		}
	}
	if len(times) == 0 {
		return r, nil
	}
	slices.Sort(times)
	median := times[len(times)/2]
	r.Seen = Milliseconds(median)
	r.Met = x.Min <= median && (x.Max == 0 || median <= x.Max)
	return r, nil
}

func checkReach(ctx context.Context, lab Probes, x *topo.Expectation) (Result, error) {
	echo, err := pingUntilAnswered(ctx, lab, x)
	if err != nil {
		return Result{}, err
	}
	seen := cmp.Or(echo.Failure, "a reply in "+Milliseconds(echo.RTT))
	if x.Claim == topo.ClaimUnreachable {
		return Result{Met: !echo.Reached, Expected: "no reply", Seen: seen}, nil
	}
	return Result{Met: echo.Reached, Expected: "a reply", Seen: seen}, nil
}

// pingUntilAnswered takes a router's error message for an answer too.
func pingUntilAnswered(ctx context.Context, lab Probes, x *topo.Expectation) (echo Echo, err error) {
	for range reachPings {
		echo, err = lab.Ping(ctx, x.Nodes[0], x.Nodes[1], x.IPv6)
		if err != nil || echo.Responder != "" {
			break
		}
	}
	return echo, err
}
