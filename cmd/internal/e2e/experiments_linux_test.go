package e2e

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"emu/emu"
)

type scenarioReport struct {
	Passed  bool
	Steps   []emu.StepResult
	Skipped []string
}

func TestExampleScenarios(t *testing.T) {
	needKernel(t)
	paths, _ := filepath.Glob(example("scenarios/*.yaml"))
	if len(paths) == 0 {
		t.Fatal("no scenarios")
	}
	for _, path := range paths {
		if out := run(t, emuBin(), "test", path); !strings.HasSuffix(out, "passed\n") {
			t.Error(out)
		}
	}
	if labs := run(t, emuBin(), "ls", "--json"); labs != "[]\n" {
		t.Errorf("left behind: %s", labs)
	}
}

func scenario(t *testing.T, steps ...string) string {
	topology := writeFile(t, "lab.yaml", "routing: {interval: 200ms}\nnodes: [A, B, C, alone]\nlinks: [A B, B C, A C 5]")
	return writeFile(t, "scenario.yaml", "topology: "+topology+"\nsteps:\n- "+strings.Join(steps, "\n- "))
}

func TestFalseExpectationsFail(t *testing.T) {
	needKernel(t)
	for steps, seen := range map[string]string{
		"expect: {path: [A, C]}":                                 "A → B → C",
		"expect: {route: A C, via: C}":                           "a route via B at cost 2",
		"expect: {route: A C, cost: 5, within: 50ms}":            "a route via B at cost 2",
		"expect: {route: A alone}":                               "no route",
		"expect: {rtt: A C, max: 3ms}":                           " ms",
		"expect: {rtt: A C, min: 10s}":                           " ms",
		"expect: {unreachable: A C}":                             "a reply in",
		"expect: {reachable: A alone}":                           "no route at A",
		"expect: {converged: false}":                             "the lab has converged",
		"link: A B cut;expect: {converged: true, within: 1ms}":   "over a dead link",
		"exec: {node: A, run: exit 3}":                           "exit status 3",
		"exec: {node: A, run: echo no, output: yes}":             "no such output",
		"exec: {node: A, run: sleep 60, timeout: 50ms}":          "no end within 50ms",
		"stream: {from: A, to: C, link: A B cut, max-lost: 0}":   "packets lost",
		"stream: {from: A, to: C, node: C stop, max-outage: 9s}": "not recovered",
	} {
		report := filepath.Join(t.TempDir(), "junit.xml")
		out, err := attempt(emuBin(), "test", scenario(t, append(strings.Split(steps, ";"), "sleep: 1ms")...), "--json", "--junit", report)
		r := decode[scenarioReport](t, out)
		last := r.Steps[len(r.Steps)-1]
		exitedWithOne := err != nil && strings.Contains(err.Error(), "--junit "+report+": exit status 1\n")
		saysWhy := last.Expected != "" && strings.Contains(last.Seen, seen)
		if !exitedWithOne || r.Passed || last.Passed || !saysWhy || len(r.Skipped) != 1 {
			t.Errorf("%s should fail with %q, but gave %s", steps, seen, out)
		}
		var junit struct {
			Failures []string `xml:"testsuite>testcase>failure"`
		}
		data, err := os.ReadFile(report)
		must(t, err)
		must(t, xml.Unmarshal(data, &junit))
		if len(junit.Failures) != 1 || !strings.Contains(junit.Failures[0], seen) {
			t.Errorf("%s gave the report %s", steps, data)
		}
	}
	if labs := run(t, emuBin(), "ls", "--json"); labs != "[]\n" {
		t.Errorf("left behind: %s", labs)
	}
}

func TestStreamMeasuresASilentFailure(t *testing.T) {
	l := newLab(t)
	path := scenario(t, "stream: {from: A, to: C, link: A B cut}")
	s := decode[scenarioReport](t, l.emu("test", path, "--json", "--keep")).Steps[1].Stream
	// A neighbour is dropped three intervals after a hello that came up to one before the cut.
	if !s.Recovered || s.Outage < 350*time.Millisecond || s.Lost == 0 || s.Lost >= s.Sent {
		t.Errorf("the stream gave %+v", s)
	}
	l.wantPath("A C")
	l.fails("is running already", "test", path)
	l.wantPath("A C")
}

// With no Slurm on its PATH, a scenario that asks for a cluster must not pass on this machine instead.
func TestScenarioAsksForItsMachines(t *testing.T) {
	l := newLab(t)
	t.Setenv("PATH", t.TempDir())
	l.fails("--machines needs Slurm's commands", "test", scenario(t, "sleep: 1ms"), "--machines", "2")
}

func TestHostsAndIPv6(t *testing.T) {
	l := upFile(t, example("campus.yaml"))
	if out := l.emu("ping"); out != "40 of 40 pairs answered\n" || l.node("laptop").PID != 0 {
		t.Errorf("%s%+v", out, l.node("laptop"))
	}
	l.wantTable("laptop", "backup 4 north, north 1 north, server 4 north, south 3 north")
	l.wantTable("backup", "laptop 4 north, north 3 north, server 4 south, south 3 south")
	l.emu("send", "server", "laptop", "hello")
	if log := l.emu("logs", "laptop"); !strings.Contains(log, "message from server") {
		t.Errorf("the host's log is %q", log)
	}
	l.emu("link", "north", "south", "down")
	l.emu("wait")
	if out := l.emu("trace", "laptop", "server"); !strings.Contains(out, "laptop → north → backup → south → server over IPv6\n") {
		t.Error(out)
	}
	// A wrong route in the second family alone fails the verdict.
	l.emu("exec", "backup", "--", "sh", "-c", "echo 1 >/proc/sys/net/ipv6/conf/eth0/disable_ipv6")
	l.fails("/IPv6", "wait", "--timeout", "1ms")

	// The host moves, under another protocol and with one family.
	l.emu("up", writeFile(t, "moved.yaml", "routing: {protocol: rip, interval: 200ms}\n"+
		"nodes: {laptop: {kind: host}, north: {}, south: {}}\nlinks: [laptop south, north south 2]"))
	l.wantPath("north south laptop")
	l.fails("no IPv6", "ping", "-6")
	l.emu("link", "laptop", "south", "down")
	l.emu("wait")
	l.wantTable("north", "south 2 south")
	l.fails("no RIPng", "up", example("campus.yaml"), "--protocol", "rip")
}

func TestGeneratedAndImportedLabs(t *testing.T) {
	l := newLab(t)
	run(t, "sh", "-c", `"$0" gen ring 8 | "$0" up - --lab "$1"`, emuBin(), l.name)
	l.wantPath("r1 r8 r7")
	l.emu("up", "../../../topo/testdata/import/cities.graphml")
	if out := l.emu("ping"); out != "12 of 12 pairs answered\nthe topology does not join the other 8\n" {
		t.Error(out)
	}
}
