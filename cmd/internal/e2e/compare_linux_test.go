package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"emu/cmd/internal/compare"
)

func scenarioOn(t *testing.T, topology string, steps ...string) string {
	t.Helper()
	return writeFile(t, "scenario.yaml", "topology: "+writeFile(t, "topology.yaml", topology)+"\nsteps:\n- "+strings.Join(steps, "\n- "))
}

func (l *lab) wantNoComparedLabs() {
	l.t.Helper()
	for _, dir := range []string{"/run/emu", "/run/netns"} {
		if left, _ := filepath.Glob(filepath.Join(dir, l.name+"-*")); len(left) > 0 {
			l.t.Errorf("left behind: %v", left)
		}
	}
}

// A silent cut is noticed three intervals after the last packet, so between two and three after the cut.
func TestCompareMeasuresASilentCut(t *testing.T) {
	l := newLab(t)
	path := scenarioOn(t, "routing: {interval: 400ms}\nlinks: [A B, B C, C D, D A 5]",
		"stream: {from: A, to: C, link: B C cut}", "link: B C up", "expect: {unreachable: A B}")
	out, _ := l.attempt("compare", path, "--with", "babel,rip", "--runs", "2", "--settle", "500ms", "--json")
	report := decode[compare.Report](t, out)
	for _, result := range report.Results {
		for _, run := range result.Runs {
			if len(run.Faults) != 1 || !strings.Contains(run.Error, "after link B C up: "+path) {
				t.Fatalf("%s should get through one fault, and fail a claim: %+v", result.With, run)
			}
			// The stream sends a thousand datagrams a second, which are no routing traffic.
			cut := run.Faults[0]
			if cut.Outage < 700*time.Millisecond || cut.Outage > cut.Converge || cut.Packets < 8 || cut.Packets > 500 || cut.Bytes < 32*cut.Packets {
				t.Errorf("%s: %+v", result.With, cut)
			}
		}
	}
	if len(report.Failures()) != 4 {
		t.Errorf("not every run is reported:\n%s", out)
	}
	l.wantNoComparedLabs()
}

func TestMeasureSeesALoopMadeByHand(t *testing.T) {
	l := upText(t, "links: [A B, B C]")
	running := l.open()
	back := &netlink.Route{Dst: l.prefix("C"), Gw: l.prefix("A").IP, LinkIndex: l.device("B", "eth0").Attrs().Index, Flags: int(netlink.FLAG_ONLINK)}
	b := l.kernel("B")
	const lasts = time.Second
	got, err := running.Measure(t.Context(), 200*time.Millisecond, func() error {
		must(t, b.RouteAdd(back))
		time.Sleep(lasts)
		return b.RouteDel(back)
	})
	must(t, err)
	if len(got.Looped) != 1 || got.Looped[0] != "C" || got.Loop < lasts/2 || got.Loop > got.Converge || got.Outage != got.Loop {
		t.Errorf("a loop of %v was measured as %+v", lasts, got)
	}
}

func TestCompareRefusesBeforeItRuns(t *testing.T) {
	l := newLab(t)
	path := example("counting/scenario.yaml")
	for with, want := range map[string]string{
		"dvd/ospf":   "does not speak ospf",
		"babel/none": "horizon is a setting of RIP",
		"rip/babel":  "both rip and babel",
		"isis":       `"isis" is no daemon`,
		"infinity=2": "infinity",
		"rip":        "given twice",
	} {
		l.fails(want, "compare", path, "--with", "rip", "--with", with)
	}
	l.fails("no fault to measure", "compare", scenario(t, "sleep: 1s"))
	l.fails("no such file", "compare", path, "--with", "rip", "--svg", filepath.Join(t.TempDir(), "missing", "plot.svg"))
}

func TestInterruptedCompareLeavesNothing(t *testing.T) {
	l := newLab(t)
	plot := filepath.Join(t.TempDir(), "plot.svg")
	cmd := exec.CommandContext(t.Context(), emuBin(), "compare", example("counting/scenario.yaml"), "--lab", l.name, "--with", "rip,babel", "--settle", "1m", "--svg", plot)
	must(t, cmd.Start())
	eventually(t, func() error {
		_, err := attempt(emuBin(), "wait", "--lab", l.name+"-1")
		return err
	})
	must(t, cmd.Process.Signal(os.Interrupt))
	err := cmd.Wait()
	if cmd.ProcessState.ExitCode() != 1 {
		t.Errorf("compare ended with %v", err)
	}
	l.wantNoComparedLabs()
	if _, err := os.Stat(plot); err == nil {
		t.Error("the plot's file was left")
	}
}

// Many routes turn round at once here, so tables from different moments would show loops.
func TestCompareInventsNoLoopUnderBabel(t *testing.T) {
	l := newLab(t)
	path := scenarioOn(t, "links: [A B, B C, C D, D E, E F, F G, G H, H A 9, B F 7, C G 8]",
		"link: A B down", "sleep: 1ms", "link: A B up", "sleep: 1ms", "link: D E set --cost 20", "sleep: 1ms", "link: B C down")
	report := decode[compare.Report](t, l.emu("compare", path, "--with", "babel", "--runs", "2", "--settle", "300ms", "--json"))
	for fault, summary := range report.Results[0].Summary {
		if summary.Runs != 2 || summary.Figures["loop_ns"].Max != 0 || summary.Figures["converge_ns"].Min == 0 {
			t.Errorf("%s: %+v", report.Faults[fault], summary)
		}
	}
}
