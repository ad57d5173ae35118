package topo_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"emu/topo"
)

func TestScenarioErrors(t *testing.T) {
	dir := t.TempDir()
	write := func(name, text string) string {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(dir, name)
	}
	write("t.yaml", "links: [A B, B C]")
	for step, want := range map[string]string{
		"link: A C down":                        "3:9: the topology has no link between A and C",
		"link: A B set --delay 5":               `delay "5" needs a unit`,
		"link: A B":                             "is not of the form",
		"node: Z stop":                          `"Z" is not a node`,
		"expct: {}":                             `3:3: unknown key "expct"; did you mean "expect"?`,
		"expect: {path: [A, Z]}":                `3:22: "Z" is not a node`,
		"expect: {within: 1s}":                  "expected one of converged",
		"expect: {rtt: A C}":                    "rtt needs a min",
		"expect: {path: [A, B], via: B}":        "via does not go with path",
		"expect: {path: [A, B], rtt: A B}":      "path does not go with rtt",
		"expect: {reachable: A B, ipv6: true}":  `needs "ipv6: true"`,
		"exec: {node: A, run: ls, status: 1.5}": "must be an exit status",
		"exec: {node: A}":                       "a node and a command",
		"stream: {from: A, to: C}":              "one fault",
		"{sleep: 1s, link: A B down}":           "start each step with a dash",
	} {
		_, err := topo.LoadScenario(write("s.yaml", "topology: t.yaml\nsteps:\n- "+step))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %s", step, err, want)
		}
	}
}

func readSteps(t *testing.T, text string) (*topo.Scenario, error) {
	t.Helper()
	if err := os.WriteFile("t.yaml", []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return topo.LoadScenario("t.yaml")
}

func TestScenarioFaultsAndMeasurements(t *testing.T) {
	amongFiles(t, files{"lab": "nodes: {A: , B: , C: , S: {kind: switch}}\nlinks: [A B, B S, C S]", "a=b.up": "5\n"})
	const start = "topology: lab\nsteps:\n- "
	trace, _ := filepath.Abs("a=b.up")
	groups := [][]string{{"A", "B"}, {"S", "C"}}
	none := map[string]string{}
	for text, want := range map[string]topo.Step{
		"partition: A,B S,C":          {Fault: &topo.Fault{Action: topo.Partition, Groups: groups}},
		"partition: [[A, B], [S, C]]": {Fault: &topo.Fault{Action: topo.Partition, Groups: groups}},
		"partition: --heal":           {Fault: &topo.Fault{Action: topo.Heal}},
		"link: B A cut --one-way":     {Fault: &topo.Fault{Action: topo.LinkCut, Nodes: []string{"B", "A"}, Settings: none, OneWay: true}},
		"link: B A set --one-way --keep-order --trace=a=b.up": {Fault: &topo.Fault{
			Action: topo.LinkSet, Nodes: []string{"B", "A"}, Settings: map[string]string{"keep-order": "true", "trace": trace}, OneWay: true,
		}},
		"expect: {min: 1mbit, max: 2mbit, throughput: A C, for: 2s}": {Expect: &topo.Expectation{
			Claim: topo.ClaimThroughput, Nodes: []string{"A", "C"}, MinRate: 1e6, MaxRate: 2e6, For: 2e9,
		}},
		"expect: {path: [A, B, 10.1.0.2]}": {Expect: &topo.Expectation{Claim: topo.ClaimPath, Nodes: []string{"A", "B", "10.1.0.2"}}},
	} {
		s, err := readSteps(t, start+text)
		if err != nil {
			t.Fatal(err)
		}
		want.Text = text
		want.Place = "t.yaml:3:3"
		if diff := cmp.Diff(want, s.Steps[0]); diff != "" {
			t.Error(diff)
		}
	}
	for marked, want := range map[string]string{
		"partition: ^A,B":                                         "two or more groups",
		"partition: ^A,B B,S":                                     "named twice",
		"partition: ^B C":                                         "nothing would be cut",
		"partition: [^A,B S,C]":                                   "must be a list",
		"link: ^A B down --one-way":                               "only with cut and set",
		"link: ^A B set --one-way --cost 2":                       "whole link",
		"expect: ^{throughput: A C}":                              "needs a min",
		"expect: {throughput: A C, min: ^1ms}":                    "use kbit",
		"expect: {route: A ^0.0.0.0/0}":                           "no node's announce",
		"expect: {reachable: A ^S}":                               "is a switch",
		"expect: {reachable: ^10.1.0.2 A}":                        "not a node",
		"stream: ^{from: A, to: C, partition: A B, node: B stop}": "one fault",
	} {
		wantBlamed(t, start+marked, want, func(text string) error {
			_, err := readSteps(t, text)
			return err
		})
	}
}

func TestScenarioFormatAndMinutes(t *testing.T) {
	inFolder(t, files{
		"t":         "1 2 3\n2 3 1\n3 1 2",
		"good.yaml": "topology: t\nformat: edges\nsteps: [sleep: 2m]",
		"bad.yaml":  "topology: t\nsteps: [expect: {rtt: 1 2, max: 50m}]",
	})
	s, err := topo.LoadScenario("net/good.yaml")
	if err != nil || s.Topology.Links[0].Cost.String() != "3" || s.Steps[0].Sleep != 2*time.Minute {
		t.Errorf("got %+v, %v", s, err)
	}
	if _, err := topo.LoadScenario("net/bad.yaml"); err == nil || !strings.Contains(err.Error(), "milliseconds or minutes") {
		t.Errorf("a round trip of 50m gave %v", err)
	}
}
