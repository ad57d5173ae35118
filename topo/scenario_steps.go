package topo

import (
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

// claimKeys lists the keys that go with each claim, besides within.
var claimKeys = map[Claim][]string{
	ClaimConverged: nil, ClaimRoute: {"via", "cost"}, ClaimRTT: {"min", "max", "ipv6"},
	ClaimPath: {"ipv6"}, ClaimReachable: {"ipv6"}, ClaimUnreachable: {"ipv6"},
	ClaimThroughput: {"min", "max", "for", "ipv6"},
}

func (r *scenarioReader) expectation(n *yaml.Node) (*Expectation, error) {
	const want = "one of converged, path, route, rtt, reachable, unreachable and throughput, as in {path: [A, B]}"
	x := new(Expectation)
	converged := true
	pair := r.nodes(&x.Nodes, 2, r.addressable)
	probe := r.nodes(&x.Nodes, 2, r.target)
	// The claim says whether the bounds are times or rates, so they are read last.
	var bounds []source.Entry
	bound := func(e source.Entry) error {
		bounds = append(bounds, e)
		return nil
	}
	given, err := r.settings(n, want, map[string]entryReader{
		"converged":   into(r, &converged, unit.ParseBool),
		"path":        r.nodes(&x.Nodes, maxHops+1, r.target),
		"route":       r.nodes(&x.Nodes, 2, r.routed),
		"rtt":         probe,
		"reachable":   probe,
		"unreachable": probe,
		"throughput":  pair,
		"for":         into(r, &x.For, parseWait),
		"via":         into(r, &x.Via, r.addressable),
		"cost":        into(r, &x.Cost, parsePathCost),
		"min":         bound,
		"max":         bound,
		"within":      into(r, &x.Within, parseWait),
		"ipv6":        r.family(&x.IPv6),
	})
	if err != nil {
		return nil, err
	}
	x.Not = !converged
	keys := slices.Sorted(maps.Keys(given))
	for _, key := range keys {
		if _, isClaim := claimKeys[Claim(key)]; isClaim {
			x.Claim = Claim(key)
		}
	}
	if x.Claim == "" {
		return nil, r.At(n).Errorf("expected %s", want)
	}
	for _, key := range keys {
		if key != string(x.Claim) && key != "within" && !slices.Contains(claimKeys[x.Claim], key) {
			return nil, r.At(n).Errorf("%s does not go with %s; remove it, or give it a step of its own", key, x.Claim)
		}
	}
	if err := r.readBounds(x, bounds); err != nil {
		return nil, err
	}
	if x.Claim == ClaimThroughput && (len(bounds) == 0 || given["max"] && x.MaxRate <= x.MinRate) {
		return nil, r.At(n).Errorf("throughput needs a min, a higher max or both, such as min: 9mbit")
	}
	if err := r.settleFamily(x, given["ipv6"]); err != nil {
		return nil, r.At(n).Wrap(err)
	}
	if x.Claim == ClaimRTT && (x.Min == 0 && x.Max == 0 || given["max"] && x.Max <= x.Min) {
		return nil, r.At(n).Errorf("rtt needs a min, a higher max or both, such as max: 20ms")
	}
	return x, nil
}

// readBounds reads the entries min and max.
func (r *scenarioReader) readBounds(x *Expectation, bounds []source.Entry) error {
	readers := map[string]entryReader{"min": into(r, &x.Min, parseSpan), "max": into(r, &x.Max, parseSpan)}
	if x.Claim == ClaimThroughput {
		readers = map[string]entryReader{"min": into(r, &x.MinRate, unit.ParseRate), "max": into(r, &x.MaxRate, unit.ParseRate)}
	}
	for _, e := range bounds {
		if err := readers[e.Key.Value](e); err != nil {
			return err
		}
	}
	return nil
}

// settleFamily makes a claim about an address probe in that address's family.
func (r *scenarioReader) settleFamily(x *Expectation, familyGiven bool) error {
	if len(x.Nodes) == 0 {
		return nil
	}
	address, ok := r.address(x.Nodes[len(x.Nodes)-1])
	switch {
	case !ok:
		return nil
	case familyGiven && x.IPv6 != address.Is6():
		return errors.New("ipv6 contradicts the address; remove it, since the address tells the family")
	}
	x.IPv6 = address.Is6()
	return nil
}

func parsePathCost(text string) (Cost, error) {
	cost, err := unit.ParseCost(text)
	if err != nil {
		return 0, err
	}
	return cost, unit.CheckCost(cost)
}

func parseWhole(text string) (int, error) {
	n, err := unit.ParseCount(text, "packets", "0")
	if err == nil && n < 0 {
		err = errors.New("is negative; use 0 or more")
	}
	return n, err
}

func parseExitStatus(text string) (int, error) {
	status, err := parseWhole(text)
	if err != nil {
		return 0, errors.New("must be an exit status, such as 0 or 1")
	}
	return status, nil
}

func (r *scenarioReader) exec(n *yaml.Node) (*Exec, error) {
	const want = "a node and a command, as in {node: A, run: ip route}"
	x := &Exec{Dir: filepath.Dir(r.File.Name), Timeout: time.Minute}
	_, err := r.settings(n, want, map[string]entryReader{
		"node": into(r, &x.Node, r.node),
		"run": func(e source.Entry) error {
			commands, err := r.readTexts(e.Value, checkCommand)
			x.Run = strings.Join(commands, "\n")
			return err
		},
		"status":  into(r, &x.Status, parseExitStatus),
		"output":  into(r, &x.Output, func(text string) (string, error) { return text, nil }),
		"timeout": into(r, &x.Timeout, parseWait),
		"within":  into(r, &x.Within, parseWait),
	})
	if err == nil && (x.Node == "" || x.Run == "") {
		err = r.At(n).Errorf("expected %s", want)
	}
	return x, err
}

func (r *scenarioReader) stream(n *yaml.Node) (*Stream, error) {
	const want = "two different nodes and one fault, as in {from: A, to: C, link: A B cut}"
	const leastGap = 100 * time.Microsecond
	s := &Stream{Every: time.Millisecond}
	given, err := r.settings(n, want, map[string]entryReader{
		"from":       into(r, &s.From, r.addressable),
		"to":         into(r, &s.To, r.addressable),
		"link":       r.fault(&s.Fault),
		"node":       r.fault(&s.Fault),
		"partition":  r.fault(&s.Fault),
		"every":      into(r, &s.Every, parseSpan),
		"for":        into(r, &s.For, parseWait),
		"max-outage": intoOptional(r, &s.MaxOutage, parseSpan),
		"max-lost":   intoOptional(r, &s.MaxLost, parseWhole),
		"ipv6":       r.family(&s.IPv6),
	})
	faults := 0
	for _, key := range []string{"link", "node", "partition"} {
		if given[key] {
			faults++
		}
	}
	switch {
	case err != nil:
		return nil, err
	case s.From == "" || s.To == "" || s.From == s.To || faults != 1:
		return nil, r.At(n).Errorf("expected %s", want)
	case s.Every < leastGap || s.Every > time.Second:
		return nil, r.At(n).Errorf("every %w", unit.OutOfRange(unit.FormatDuration(leastGap), "1s"))
	}
	return s, nil
}
