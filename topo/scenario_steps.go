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

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

// fault returns a reader of the words of the link and node commands.
func (r *scenarioReader) fault(f *Fault) entryReader {
	return func(e source.Entry) error {
		return r.value(e, func(key, text string) (err error) {
			*f, err = parseFault(key, text)
			if err != nil {
				return err
			}
			return r.checkFault(f)
		})
	}
}

// faultSyntax is how a fault is written: its nodes, an action, and for LinkSet
// the settings.
type faultSyntax struct {
	nodes   int
	actions []Action
	usage   string
}

var faultSyntaxes = map[string]faultSyntax{
	"node": {nodes: 1, actions: []Action{NodeStop, NodeStart}, usage: "NODE stop|start"},
	"link": {nodes: 2, actions: []Action{LinkDown, LinkUp, LinkCut, LinkSet}, usage: "A B down|up|cut, or A B set --cost 5"},
}

func (s faultSyntax) matches(words []string) bool {
	if len(words) <= s.nodes {
		return false
	}
	action := Action(words[s.nodes])
	hasSettings := len(words) > s.nodes+1
	return slices.Contains(s.actions, action) && hasSettings == (action == LinkSet)
}

// parseFault reads the text of the key "link" or "node".
func parseFault(key, text string) (Fault, error) {
	syntax := faultSyntaxes[key]
	words := strings.Fields(strings.ReplaceAll(text, "=", " "))
	if !syntax.matches(words) {
		return Fault{}, fmt.Errorf("%s %q is not of the form %s", key, text, syntax.usage)
	}
	f := Fault{Action: Action(words[syntax.nodes]), Nodes: words[:syntax.nodes], Settings: map[string]string{}}
	for pair := range slices.Chunk(words[syntax.nodes+1:], 2) {
		setting, isFlag := strings.CutPrefix(pair[0], "--")
		if len(pair) < 2 || !isFlag {
			return Fault{}, fmt.Errorf("%q is not a setting and its value; write them as --delay 20ms", strings.Join(pair, " "))
		}
		f.Settings[setting] = pair[1]
	}
	return f, nil
}

// checkFault wants the fault's nodes and link to exist, and applies its settings
// to r.changed.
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
	x := new(Expectation)
	converged := true
	pair := r.nodes(&x.Nodes, 2)
	given, err := r.settings(n, want, map[string]entryReader{
		"converged":   into(r, &converged, unit.ParseBool),
		"path":        r.nodes(&x.Nodes, maxHops+1),
		"route":       pair,
		"rtt":         pair,
		"reachable":   pair,
		"unreachable": pair,
		"via":         into(r, &x.Via, r.node),
		"cost":        into(r, &x.Cost, parsePathCost),
		"min":         into(r, &x.Min, parseSpan),
		"max":         into(r, &x.Max, parseSpan),
		"within":      into(r, &x.Within, parseSpan),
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
	if x.Claim == ClaimRTT && (x.Min == 0 && x.Max == 0 || given["max"] && x.Max <= x.Min) {
		return nil, r.At(n).Errorf("rtt needs a min, a higher max or both, such as max: 20ms")
	}
	return x, nil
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
		"status":  into(r, &x.Status, parseWhole),
		"output":  into(r, &x.Output, func(text string) (string, error) { return text, nil }),
		"timeout": into(r, &x.Timeout, parseSpan),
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
		"from":       into(r, &s.From, r.node),
		"to":         into(r, &s.To, r.node),
		"link":       r.fault(&s.Fault),
		"node":       r.fault(&s.Fault),
		"every":      into(r, &s.Every, parseSpan),
		"for":        into(r, &s.For, parseSpan),
		"max-outage": intoOptional(r, &s.MaxOutage, parseSpan),
		"max-lost":   intoOptional(r, &s.MaxLost, parseWhole),
		"ipv6":       r.family(&s.IPv6),
	})
	switch {
	case err != nil:
		return nil, err
	case s.From == "" || s.To == "" || s.From == s.To || given["link"] == given["node"]:
		return nil, r.At(n).Errorf("expected %s", want)
	case s.Every < leastGap || s.Every > time.Second:
		return nil, r.At(n).Errorf("every %w", unit.OutOfRange(unit.FormatDuration(leastGap), "1s"))
	}
	return s, nil
}
