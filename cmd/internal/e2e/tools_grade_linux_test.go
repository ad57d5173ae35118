//go:build tools

package e2e

import (
	"encoding/xml"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// mark is an entry of `emu grade --json`.
type mark struct {
	Submission string
	Score, Max float64
	Cases      []struct {
		Name, Seen string
		Passed     bool
		Points     float64
	}
}

const allCases = "line small-graph cheaper-link dearer-link random-graph lost-carrier silent-cut restarted-router partition dead-router loss"

// runRouter names the system's Python, which every user can run.
const runRouter = "exec /usr/bin/python3 router.py"

// submission is a folder with a script `start` and a router.py, and what it deserves.
type submission struct {
	name, start, router string
	// loses are the cases that it must fail, and seen is in the account of each.
	loses, seen string
}

func contentOf(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return string(data)
}

// solution is the starter with its algorithm filled in.
func solution(t *testing.T) string {
	starter := contentOf(t, example("daemon/router.py"))
	head, rest, _ := strings.Cut(starter, "class Router")
	_, tail, found := strings.Cut(rest, "# The rest")
	if !found {
		t.Fatal("the starter has no class Router before the rest")
	}
	return head + contentOf(t, "testdata/grade/solution.py") + "# The rest" + tail
}

// solutionWith plants a bug in the solution.
func solutionWith(t *testing.T, right, wrong string) string {
	t.Helper()
	if strings.Count(solution(t), right) != 1 {
		t.Fatalf("the solution should have %q once", right)
	}
	return strings.Replace(solution(t), right, wrong, 1)
}

func (s submission) write(t *testing.T, parent string) {
	dir := filepath.Join(parent, s.name)
	must(t, os.MkdirAll(dir, 0o755))
	must(t, os.WriteFile(filepath.Join(dir, "start"), []byte(s.start), 0o644))
	must(t, os.WriteFile(filepath.Join(dir, "router.py"), []byte(s.router), 0o644))
}

func (s submission) check(t *testing.T, m mark) {
	t.Helper()
	var lost []string
	var score, most float64
	for _, c := range m.Cases {
		most += c.Points
		if c.Passed {
			score += c.Points
			continue
		}
		lost = append(lost, c.Name)
		if !strings.Contains(c.Seen, s.seen) || len(c.Seen) > 4000 {
			t.Errorf("%s, %s: want a short account with %q, got:\n%.5000s", s.name, c.Name, s.seen, c.Seen)
		}
	}
	if m.Submission != s.name || strings.Join(lost, " ") != s.loses || m.Score != score || m.Max != most || most == 0 {
		t.Errorf("%s should lose %q, and lost %q: %+v", s.name, s.loses, lost, m)
	}
}

// gradeIn marks submissions, by their bare names, and wants nothing left behind.
func gradeIn(t *testing.T, class []submission, flags ...string) string {
	t.Helper()
	needKernel(t)
	cmd := exec.CommandContext(t.Context(), emuBin(), append([]string{"grade", "--run", ". ./start"}, flags...)...)
	cmd.Dir = t.TempDir()
	cmd.Stderr = t.Output()
	for _, s := range class {
		s.write(t, cmd.Dir)
		cmd.Args = append(cmd.Args, s.name)
	}
	before := footprint(t)
	began := time.Now()
	out, err := cmd.Output()
	must(t, err)
	t.Logf("%d submissions were marked in %.1f s", len(class), time.Since(began).Seconds())
	wantFootprint(t, before)
	return string(out)
}

func wantMarks(t *testing.T, class []submission, flags ...string) []mark {
	t.Helper()
	marks := decode[[]mark](t, gradeIn(t, class, append(flags, "--json")...))
	if len(marks) != len(class) {
		t.Fatalf("%d marks for %d submissions", len(marks), len(class))
	}
	for i, s := range class {
		s.check(t, marks[i])
	}
	return marks
}

// solutionRuns gives each repetition under -count a seed of its own.
var solutionRuns int

// TestToolsGradeSolution keeps every processor busy meanwhile if EMU_BUSY is set.
func TestToolsGradeSolution(t *testing.T) {
	if os.Getenv("EMU_BUSY") != "" {
		for range runtime.NumCPU() {
			go func() {
				for t.Context().Err() == nil {
				}
			}()
		}
	}
	solutionRuns++
	marks := wantMarks(t, []submission{{name: "right", start: runRouter, router: solution(t)}}, "--seed", strconv.Itoa(solutionRuns+1))
	if marks[0].Score != 100 {
		t.Errorf("full marks are %v", marks[0].Score)
	}
}

// TestToolsGradeClass repeats its submissions until there are EMU_SUBMISSIONS of them.
func TestToolsGradeClass(t *testing.T) {
	kinds := []submission{
		{"right", runRouter, solution(t), "", ""},
		{"counts-hops", runRouter, solutionWith(t, `distance += neighbour["metric"]`, "distance += 1"), strings.TrimPrefix(allCases, "line "), "before any fault"},
		{"reads-costs-once", runRouter, solutionWith(t, "    config = read_config()", "    pass"), "cheaper-link dearer-link", "set --cost"},
		{"trusts-silence", runRouter, solutionWith(t, "if silent or not", "if not"), "silent-cut partition dead-router", "the routes were not right within 15s"},
		{"keeps-lost-routes", runRouter, solutionWith(t, "if prefix not in routes", "if False"), "partition dead-router", "links: [r"},
		{"dies-of-send-errors", runRouter, solutionWith(t, "except OSError:", "except KeyError:"), "lost-carrier", "OSError"},
		{"does-nothing", "exec sleep 600", "", allCases, "black hole"},
		{"crashes", runRouter, "import sys; sys.exit('no luck')", allCases, "no luck"},
	}
	count, _ := strconv.Atoi(os.Getenv("EMU_SUBMISSIONS"))
	var class []submission
	for i := range max(count, len(kinds)) {
		s := kinds[i%len(kinds)]
		s.name += fmt.Sprint("-", i)
		class = append(class, s)
	}
	wantMarks(t, class)
}

// findsNoState ends a script unless all that it can see of emu is its own node.
const findsNoState = `
if umount /run/emu || [ -n "$(find /run/emu /proc/*/root/run/emu -name state.json)" ] || [ -n "$(ls /run/netns)" ] ||
	[ "$(ls /run/emu/*/nodes)" != "$EMU_NODE" ] || touch "$EMU_NEIGHBOURS"; then exit; fi
`

func TestToolsGradeKeepsSubmissionsApart(t *testing.T) {
	const children = "setsid env -i /bin/sh -c 'trap \"\" TERM; sleep 600 & sleep 600' &\n"
	wantMarks(t, []submission{
		{"floods", "exec yes a flood", "", "line", "a flood"},
		{"fills-the-disk", "exec head -c 1G /dev/zero >log", "", "line", "status 153"},
		{"starter", runRouter, contentOf(t, example("daemon/router.py")), "line", "black hole"},
		{"quits-once-right", children + runRouter, solutionWith(t, "installed = install(routes, installed)", "installed = install(routes, installed); assert len(routes) < 2"), "line", "AssertionError"},
		{"it's right", runRouter, solution(t), "", ""},
		{"forks", children + runRouter + " &", solution(t), "", ""},
		{"looks-around", findsNoState + runRouter, solution(t), "", ""},
	}, "--case", "line")
}

func TestToolsGradeScenariosAndReports(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"triangle.yaml": "routing: {protocol: rip, interval: 250ms}\nnodes: {A: {run: sleep 600}, B: {}, C: {}}\nlinks: [A B, B C, A C 5]",
		"detour.yaml":   "topology: triangle.yaml\npoints: 0.1\nsteps: [expect: {path: [A, B, C], within: 30s}]",
		"cost.yaml":     "topology: triangle.yaml\npoints: 0.2\nsteps: [link: A C set --cost 1, expect: {path: [A, C], within: 5s}]",
		"plain.yaml":    "topology: triangle.yaml\nsteps: [expect: {converged: true}]",
	} {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
	class := []submission{
		{"=1+1", runRouter, solution(t), "", ""},
		{"<b>", runRouter, solutionWith(t, "    config = read_config()", "    pass"), "cost", "expected A → C, saw A → B → C"},
		{"crashes", "echo no luck; exit 1", "", "cost detour plain", "no luck"},
	}
	csv, junit, results := filepath.Join(dir, "csv"), filepath.Join(dir, "junit"), filepath.Join(dir, "results")
	wantMarks(t, class, "--scenario", dir, "--csv", csv, "--junit", junit)
	if got, want := contentOf(t, csv), "submission,score,max,cost,detour,plain\n'=1+1,1.3,1.3,0.2,0.1,1\n'<b>,1.1,1.3,0,0.1,1\ncrashes,0,1.3,0,0,0\n"; got != want {
		t.Errorf("the CSV is:\n%swant:\n%s", got, want)
	}
	type suite struct {
		Name     string `xml:"name,attr"`
		Tests    int    `xml:"tests,attr"`
		Failures int    `xml:"failures,attr"`
	}
	var report struct {
		Suites []suite `xml:"testsuite"`
	}
	must(t, xml.Unmarshal([]byte(contentOf(t, junit)), &report))
	if !slices.Equal(report.Suites, []suite{{"=1+1", 3, 0}, {"<b>", 3, 1}, {"crashes", 3, 3}}) || !strings.Contains(contentOf(t, junit), "<failure message=") {
		t.Errorf("the JUnit report is:\n%s", contentOf(t, junit))
	}

	failing := writeFile(t, "fails.yaml", "topology: "+dir+"/triangle.yaml\npoints: 2\nsteps: [exec: {node: A, run: exit 3}]")
	table := gradeIn(t, class[:1], "--scenario", dir+"/detour.yaml", "--scenario", failing, "--gradescope", results)
	for _, want := range []string{"=1+1 failed fails", "saw exit status 3", "detour 0.1/0.1 passed fails 0/2 failed", "=1+1 0.1/2.1 fails"} {
		if !strings.Contains(strings.Join(strings.Fields(table), " "), want) {
			t.Errorf("want %q in:\n%s", want, table)
		}
	}
	want := `{"score": 0.1, "tests": [
		{"name": "detour", "score": 0.1, "max_score": 0.1, "status": "passed", "output": "", "output_format": "text"},
		{"name": "fails", "score": 0, "max_score": 2, "status": "failed", "output_format": "text",
		 "output": "exec: {node: A, run: exit 3}: expected exit status 0, saw exit status 3"}]}`
	if got := contentOf(t, results); !reflect.DeepEqual(decode[any](t, got), decode[any](t, want)) {
		t.Errorf("Gradescope's results are:\n%swant:\n%s", got, want)
	}
}

func TestToolsGradeRootless(t *testing.T) {
	u := newUser(t, 61014)
	s := submission{name: ".", start: findsNoState + runRouter, router: solution(t)}
	s.write(t, u.dir)
	s.check(t, decode[[]mark](t, u.sh("emu grade --run '. ./start' --case restarted-router,dearer-link,loss --json"))[0])
	u.wantNothingLeft()
}

func TestToolsGradeInterrupted(t *testing.T) {
	needKernel(t)
	before := footprint(t)
	old := writeFile(t, "marks.csv", "earlier marks")
	cmd := exec.Command(emuBin(), "grade", "--run", "touch started; sleep 600", "--csv", old)
	cmd.Dir = t.TempDir()
	must(t, cmd.Start())
	awaitFile(t, cmd.Dir+"/started")
	must(t, cmd.Process.Signal(os.Interrupt))
	err := cmd.Wait()
	if cmd.ProcessState.ExitCode() != 1 || contentOf(t, old) != "earlier marks" {
		t.Errorf("grade ended with %v, and left the marks %q", err, contentOf(t, old))
	}
	wantFootprint(t, before)
}

func TestToolsGradeRefusesBadInput(t *testing.T) {
	needKernel(t)
	hosts := writeFile(t, "taken.yaml", "defaults: {node: {daemon: none, run: 'true'}}\nlinks: [A B]")
	taken := writeFile(t, "scenario.yaml", "topology: "+hosts+"\nsteps: [sleep: 1s]")
	if _, err := attempt(emuBin(), "--grade-init", "/", "true"); err == nil || !strings.Contains(err.Error(), "own use") {
		t.Errorf("only process 1 may cover the state: %v", err)
	}
	for args, want := range map[string]string{
		"":                                 "give the command",
		"--run true --jobs -1":             "cannot be negative",
		"--run true missing":               "open missing: no such file",
		"--run true --case lines":          "use one of line, small-graph",
		"--run true --gradescope r . ..":   "one submission",
		"--run true --csv missing/m.csv":   "missing/m.csv: no such file",
		"--run true --scenario " + taken:   "no router is left",
		"--run true --scenario " + hosts:   "this is a topology",
		"--run true --scenario s --seed 2": "--seed is for the built-in cases",
	} {
		if _, err := attempt(emuBin(), strings.Fields("grade "+args)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("grade %s should fail with %q: %v", args, want, err)
		}
	}
}
