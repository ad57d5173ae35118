package topo

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// fault returns a reader of the words of the link and node commands.
func (r *scenarioReader) fault(f *Fault) func(entry) error {
	return func(e entry) error {
		return r.value(e, func(key, text string) error {
			words := strings.Fields(strings.ReplaceAll(text, "=", " "))
			count, actions, form := 1, []Action{NodeStop, NodeStart}, "NODE stop|start"
			if key == "link" {
				count, actions, form = 2, []Action{LinkDown, LinkUp, LinkCut, LinkSet}, "A B down|up|cut, or A B set --cost 5"
			}
			if len(words) <= count || !slices.Contains(actions, Action(words[count])) || (Action(words[count]) == LinkSet) != (len(words) > count+1) {
				return fmt.Errorf("%s %q is not of the form %s", key, text, form)
			}
			*f = Fault{Action(words[count]), words[:count], map[string]string{}}
			for pair := range slices.Chunk(words[count+1:], 2) {
				if len(pair) < 2 || !strings.HasPrefix(pair[0], "--") {
					return fmt.Errorf("%q is not a setting and its value; write them as --delay 20ms", strings.Join(pair, " "))
				}
				f.Settings[pair[0][2:]] = pair[1]
			}
			return r.checkFault(f)
		})
	}
}

func (r *scenarioReader) checkFault(f *Fault) error {
	for _, name := range f.Nodes {
		if len(f.Nodes) == 2 {
			name, _, _ = strings.Cut(name, ":")
		}
		if _, err := r.node(name); err != nil {
			return fmt.Errorf("%q %w", name, err)
		}
	}
	if len(f.Nodes) == 1 {
		return nil
	}
	is := func(end End, written string) bool {
		name := r.plan.Nodes[end.Node].Name
		return written == name || written == name+":"+end.Interface
	}
	found := false
	for i, l := range r.plan.Links {
		if is(l.Ends[0], f.Nodes[0]) && is(l.Ends[1], f.Nodes[1]) || is(l.Ends[1], f.Nodes[0]) && is(l.Ends[0], f.Nodes[1]) {
			if err := r.changed.SetLink(i, f.Settings); err != nil {
				return err
			}
			found = true
		}
	}
	if !found {
		return fmt.Errorf("the topology has no link between %s and %s", f.Nodes[0], f.Nodes[1])
	}
	return nil
}

// claimKeys lists the keys that go with each claim, besides within.
var claimKeys = map[Claim][]string{
	ClaimConverged: nil, ClaimRoute: {"via", "cost"}, ClaimRTT: {"min", "max", "ipv6"},
	ClaimPath: {"ipv6"}, ClaimReachable: {"ipv6"}, ClaimUnreachable: {"ipv6"},
}

func (r *scenarioReader) expectation(n *yaml.Node) (*Expectation, error) {
	const want = "one of converged, path, route, rtt, reachable and unreachable, as in {path: [A, B]}"
	x, converged := new(Expectation), true
	pair := r.nodes(&x.Nodes, 2)
	given, err := r.settings(n, want, map[string]func(entry) error{
		"converged": into(r, &converged, parseBool), "path": r.nodes(&x.Nodes, maxHops+1),
		"route": pair, "rtt": pair, "reachable": pair, "unreachable": pair,
		"via": into(r, &x.Via, r.node),
		"cost": func(e entry) error {
			return r.value(e, func(key, text string) (err error) {
				x.Cost, err = readValue(key, text, parseCost, checkCost)
				return err
			})
		},
		"min": into(r, &x.Min, parseSpan), "max": into(r, &x.Max, parseSpan), "within": into(r, &x.Within, parseSpan),
		"ipv6": r.family(&x.IPv6),
	})
	if err != nil {
		return nil, err
	}
	for _, key := range slices.Sorted(maps.Keys(given)) {
		if _, claim := claimKeys[Claim(key)]; claim {
			x.Claim, x.Not = Claim(key), !converged
		}
	}
	if x.Claim == "" {
		return nil, r.at(n).errorf("expected %s", want)
	}
	for _, key := range slices.Sorted(maps.Keys(given)) {
		if key != string(x.Claim) && key != "within" && !slices.Contains(claimKeys[x.Claim], key) {
			return nil, r.at(n).errorf("%s does not go with %s; remove it, or give it a step of its own", key, x.Claim)
		}
	}
	if x.Claim == ClaimRTT && (x.Min == 0 && x.Max == 0 || given["max"] && x.Max <= x.Min) {
		return nil, r.at(n).errorf("rtt needs a min, a higher max or both, such as max: 20ms")
	}
	return x, nil
}

func parseWhole(text string) (int, error) {
	n, err := parseCount(text, "packets", "0")
	if err == nil && n < 0 {
		err = errors.New("is negative; use 0 or more")
	}
	return n, err
}

func (r *scenarioReader) exec(n *yaml.Node) (*Exec, error) {
	const want = "a node and a command, as in {node: A, run: ip route}"
	x := &Exec{Dir: filepath.Dir(r.source.name), Timeout: time.Minute}
	_, err := r.settings(n, want, map[string]func(entry) error{
		"node": into(r, &x.Node, r.node),
		"run": func(e entry) error {
			commands, err := r.readTexts(e.value, checkCommand)
			x.Run = strings.Join(commands, "\n")
			return err
		},
		"status":  into(r, &x.Status, parseWhole),
		"output":  into(r, &x.Output, func(text string) (string, error) { return text, nil }),
		"timeout": into(r, &x.Timeout, parseSpan),
	})
	if err == nil && (x.Node == "" || x.Run == "") {
		err = r.at(n).errorf("expected %s", want)
	}
	return x, err
}

func (r *scenarioReader) stream(n *yaml.Node) (*Stream, error) {
	const want = "two different nodes and one fault, as in {from: A, to: C, link: A B cut}"
	const leastGap = 100 * time.Microsecond
	s := &Stream{Every: time.Millisecond}
	given, err := r.settings(n, want, map[string]func(entry) error{
		"from": into(r, &s.From, r.node), "to": into(r, &s.To, r.node),
		"link": r.fault(&s.Fault), "node": r.fault(&s.Fault),
		"every": into(r, &s.Every, parseSpan), "for": into(r, &s.For, parseSpan),
		"max-outage": func(e entry) error { s.MaxOutage = new(time.Duration); return into(r, s.MaxOutage, parseSpan)(e) },
		"max-lost":   func(e entry) error { s.MaxLost = new(int); return into(r, s.MaxLost, parseWhole)(e) },
		"ipv6":       r.family(&s.IPv6),
	})
	switch {
	case err != nil:
		return nil, err
	case s.From == "" || s.To == "" || s.From == s.To || given["link"] == given["node"]:
		return nil, r.at(n).errorf("expected %s", want)
	case s.Every < leastGap || s.Every > time.Second:
		return nil, r.at(n).errorf("every %w", outOfRange(formatDuration(leastGap), "1s"))
	}
	return s, nil
}
