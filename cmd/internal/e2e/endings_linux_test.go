package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"emu/emu"
)

// endless is a time limit beyond the tests' patience, so a command that waits it out fails its test.
const endless = "1h"

// wantProgram waits until a node's program is described by a text.
func (l *lab) wantProgram(node string, state emu.ProgramState, text string) {
	l.t.Helper()
	eventually(l.t, func() error {
		if p := l.node(node).Program; p == nil || p.State != state || p.String() != text {
			return fmt.Errorf("the program of %s is %#v, want %s: %s", node, p, state, text)
		}
		return nil
	})
}

func (l *lab) endings(node string) (texts []string) {
	l.t.Helper()
	for _, e := range l.events(node) {
		if e.Kind == emu.ProgramEnded && e.Node == node {
			texts = append(texts, e.Text)
		}
	}
	return texts
}

func TestProgramsTellHowTheyEnded(t *testing.T) {
	t.Parallel()
	l := upText(t, `
nodes:
  plain: {}
  runs: {run: sleep 600}
  left: {run: "sleep 600 &"}
  done: {run: echo hello}
  fails: {run: "sleep 600 & exit 3"}
  killed: {run: kill -KILL $$}
  late: {run: "(while kill -0 $$; do sleep 0.05; done; exit 4) &"}
  lost: {kind: host, run: sleep 600}
links: [plain runs, plain left, plain done, plain fails, plain killed, plain late, plain lost]`)
	must(t, syscall.Kill(l.node("lost").PID, syscall.SIGKILL))
	l.wantProgram("lost", emu.ProgramFailed, "was killed")
	l.wantProgram("done", emu.ProgramDone, "ended with status 0")
	l.wantProgram("fails", emu.ProgramFailed, "failed with status 3")
	l.wantProgram("killed", emu.ProgramFailed, "was ended by SIGKILL")
	l.wantProgram("late", emu.ProgramFailed, "failed with status 4 in the background")
	l.wantProgram("runs", emu.ProgramRunning, "is running")
	l.wantProgram("left", emu.ProgramRunning, "is running")
	wantAll(t, l.emu("status"), "(program failed with status 3)")
	wantAll(t, strings.Join(strings.Fields(l.emu("status", "--json")), ""), `"program":{"state":"done","exit_status":0}`, `"exit_status":137`)

	l.emu("node", "done", "restart")
	l.wantProgram("done", emu.ProgramDone, "ended with status 0")
	if got := l.endings("done"); !slices.Equal(got, slices.Repeat([]string{"the program ended with status 0"}, 2)) {
		t.Errorf("the events of a program that ran twice are %q", got)
	}
	l.emu("node", "runs", "restart")
	l.wantProgram("runs", emu.ProgramRunning, "is running")
	l.emu("node", "runs", "stop")
	if got := l.endings("runs"); got != nil || l.node("runs").Program != nil || l.node("plain").Program != nil {
		t.Errorf("a node that runs nothing has a program, or the events %q", got)
	}
	l.emu("wait")
}

func TestUpFailsAtOnceIfARoutersProgramEnds(t *testing.T) {
	t.Parallel()
	for script, want := range map[string]string{
		"exit 3":             "the program of node B failed with status 3",
		"sleep 600 & exit 3": "the program of node B failed with status 3",
		"kill -KILL $$":      "the program of node B was ended by SIGKILL",
		"true":               "the program of node B ended with status 0, and left nothing running",
		"sleep 0.1 &":        "B to A: black hole: B has no route",
	} {
		l := newLab(t)
		_, err := l.attempt("up", "--timeout", endless, writeFile(t, "t.yaml", "nodes: {A: {}, B: {daemon: none, run: 'echo oops; "+script+"'}}\nlinks: [A B]\n"))
		wantAll(t, fmt.Sprint(err), want, "the log of B ends:\n  oops")
		l.fails("no lab is running", "status")
	}
}

func TestARoutersProgramMayLeaveADaemonBehind(t *testing.T) {
	t.Parallel()
	l := upText(t, `
routing: {protocol: rip, interval: 300ms, infinity: 16}
nodes:
  A: {}
  B: {daemon: none, run: "`+filepath.Join(filepath.Dir(emuBin()), "dvd")+` --protocol rip --interval 300ms --announce 10.0.0.2/32 eth0 &"}
links: [A B]`)
	l.wantProgram("B", emu.ProgramRunning, "is running")
	l.emu("node", "B", "restart")
	l.emu("wait")
}

func TestReadyByCommand(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	path := writeFile(t, "t.yaml", `
nodes:
  A: {}
  B: {kind: host, run: [echo starting, test ! -e broken, sleep 0.3, touch answers, sleep 600], ready: {run: rm answers && touch seen}}
links: [A B]`)
	file := func(name string) string { return filepath.Join(filepath.Dir(path), name) }
	for _, command := range [][]string{{"up", path}, {"node", "B", "restart"}} {
		l.emu(command...)
		must(t, os.Remove(file("seen")))
	}
	must(t, os.WriteFile(file("broken"), nil, 0o644))
	l.fails("the program of node B failed with status 1\nthe log of B ends:\n  starting", "node", "B", "restart")
	l.fails("put back as it was", "up", path)
	l.wantProgram("B", emu.ProgramFailed, "failed with status 1")
	must(t, os.Remove(file("broken")))
	l.emu("node", "B", "start")
	must(t, os.Remove(file("seen")))
}

func TestNodesThatAreNeverReady(t *testing.T) {
	t.Parallel()
	for node, want := range map[string]string{
		"run: sleep 600, ready: {tcp: 80, timeout: 200ms}":            "nothing accepts a connection on TCP port 80",
		"ready: {run: sleep 600, timeout: 200ms}":                     "`sleep 600` has not ended",
		"ready: {run: echo not yet; false, timeout: 3s}":              "gives exit status 1\n  not yet",
		"run: echo bye, ready: {tcp: 80, timeout: 3600s}":             "ended with status 0, and the node is not ready",
		"run: echo bye; exit 2, ready: {run: exit 1, timeout: 3600s}": "failed with status 2\nthe log of B ends:\n  bye",
	} {
		l := newLab(t)
		l.fails(want, "up", writeFile(t, "t.yaml", "nodes: {A: {}, B: {"+node+"}}\nlinks: [A B]"))
		l.fails("no lab is running", "status")
	}
}

func TestReadyByPort(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	path := writeFile(t, "t.yaml", "nodes: {A: {}, B: {ready: {tcp: 80, timeout: 3600s}}}\nlinks: [A B]")
	l.emu("up", "--no-wait", path)
	l.fails("node B is not ready after", "up", "--timeout", "5s", writeFile(t, "t.yaml", "nodes: {A: {}, B: {ready: {tcp: 80, timeout: 100ms}}}\nlinks: [A B]"))
	running := l.open()
	listener, err := running.Listen(t.Context(), "B", "tcp", "B:80")
	must(t, err)
	defer listener.Close()
	l.emu("up", path)
}

// scenarioFile writes a scenario for a lab whose host B prints a line and fails.
func scenarioFile(t *testing.T, steps string) string {
	t.Helper()
	topology := writeFile(t, "t.yaml", "nodes: {A: {}, B: {kind: host, run: echo out of cheese; exit 3}}\nlinks: [A B]")
	return writeFile(t, "s.yaml", "topology: "+topology+"\nsteps:\n"+steps)
}

func TestAFailedScenarioShowsLogsAndMayKeepGoing(t *testing.T) {
	t.Parallel()
	path := scenarioFile(t, `
  - node: B restart
  - exec: {node: A, run: "echo try >>tries; test $(wc -l <tries) -ge 3", within: 60s}
  - exec: {node: A, run: exit 1, within: 500ms}
  - expect: {reachable: A B, within: 60s}`)
	junit := filepath.Join(t.TempDir(), "junit.xml")
	out, err := newLab(t).attempt("test", path, "--junit", junit)
	if err == nil {
		t.Error("the scenario passed")
	}
	wantAll(t, out, "the log of B ends:", "out of cheese", "with 1 step not taken")
	written, err := os.ReadFile(junit)
	must(t, err)
	wantAll(t, string(written), "<system-err>the log of B ends:")

	out, _ = newLab(t).attempt("test", path, "--keep-going", "--json")
	report := decode[emu.ScenarioReport](t, out)
	var passed []bool
	for _, step := range report.Steps {
		passed = append(passed, step.Passed)
		if step.Passed == strings.Contains(step.Logs, "out of cheese") {
			t.Errorf("the logs of %+v are wrong", step)
		}
	}
	if report.Passed || !slices.Equal(passed, []bool{true, true, true, false, true}) {
		t.Errorf("the report is %s", out)
	}
}

func TestAScenarioTimesOut(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	out, err := l.attempt("test", scenarioFile(t, "  - sleep: 3600s\n  - sleep: 3600s"), "--timeout", "2s", "--keep-going")
	if err == nil {
		t.Error("the scenario passed")
	}
	wantAll(t, out, "the scenario has not ended within 2s", "not taken")
	l.fails("no lab is running", "status")
	l.fails("--timeout is negative", "test", "--timeout", "-1s", "s.yaml")
}
