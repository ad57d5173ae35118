package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"emu/emu"
)

// patience bounds every command and every wait for a condition.
const patience = 2 * time.Minute

func needKernel(t *testing.T) {
	t.Helper()
	if os.Getenv("EMU_KERNEL_TESTS") != "1" || os.Getenv("EMU_BIN") == "" {
		t.Skip("needs the sandbox and the built programs: run `make test`")
	}
}

func emuBin() string { return os.Getenv("EMU_BIN") }

func example(name string) string { return filepath.Join("..", "..", "..", "examples", name) }

// setting reads a number that `make soak` raises.
func setting(t *testing.T, variable string, usual int) int {
	if os.Getenv(variable) == "" {
		return usual
	}
	n, err := strconv.Atoi(os.Getenv(variable))
	must(t, err)
	return n
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

// attempt runs a program, and returns its standard output. An error holds its standard error.
func attempt(program string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stderr = &stderr
	cmd.WaitDelay = time.Second
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s %s: %w\n%s%s", filepath.Base(program), strings.Join(args, " "), err, out, &stderr)
	}
	return string(out), err
}

func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	out, err := attempt(program, args...)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func killAndReap(cmd *exec.Cmd) {
	_ = cmd.Process.Kill() // it may have ended already
	_ = cmd.Wait()
}

// eventually polls until check returns nil.
func eventually(t *testing.T, check func() error) {
	t.Helper()
	for deadline := time.Now().Add(patience / 2); ; time.Sleep(10 * time.Millisecond) {
		if err := check(); err == nil {
			return
		} else if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}

func awaitFile(t *testing.T, path string) {
	t.Helper()
	eventually(t, func() error {
		_, err := os.Stat(path)
		return err
	})
}

func writeFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// lab is a lab with a name of its own, removed when its test ends.
type lab struct {
	t    *testing.T
	name string
	// program is the words that run emu.
	program []string
}

func labNamed(t *testing.T, name string) *lab {
	return &lab{t: t, name: name, program: []string{emuBin()}}
}

var labCount atomic.Int32

// newLab only reserves the name.
func newLab(t *testing.T) *lab {
	t.Helper()
	needKernel(t)
	l := labNamed(t, fmt.Sprintf("t%d", labCount.Add(1)))
	t.Cleanup(func() {
		if crashes, _ := os.ReadFile(filepath.Join("/run/emu", l.name, "stderr")); len(crashes) > 0 {
			t.Errorf("the lab's processes wrote:\n%s", crashes)
		}
		if _, err := l.attempt("down"); err != nil && !strings.Contains(err.Error(), "no lab is running") {
			t.Error(err)
		}
	})
	return l
}

func upFile(t *testing.T, path string) *lab {
	t.Helper()
	l := newLab(t)
	l.emu("up", path)
	return l
}

func upText(t *testing.T, topology string) *lab {
	t.Helper()
	return upFile(t, writeFile(t, "topology.yaml", topology))
}

// words returns the command line that runs emu on the lab.
func (l *lab) words(args ...string) []string {
	return slices.Concat(l.program, []string{"--lab", l.name}, args)
}

func (l *lab) attempt(args ...string) (string, error) {
	return attempt(l.program[0], l.words(args...)[1:]...)
}

func (l *lab) emu(args ...string) string {
	l.t.Helper()
	return run(l.t, l.program[0], l.words(args...)[1:]...)
}

// fails runs emu, and wants it to fail with a message that holds text.
func (l *lab) fails(text string, args ...string) {
	l.t.Helper()
	out, err := l.attempt(args...)
	// The error starts with the command line, whose words must not pass for emu's message.
	_, said, _ := strings.Cut(fmt.Sprint(err), ": exit status ")
	if !strings.Contains(said, text) {
		l.t.Fatalf("emu %v should fail with %q, but gave: %s%v", args, text, out, err)
	}
}

// after runs a command, such as "link A B down", and waits for the routes.
func (l *lab) after(command string) {
	l.t.Helper()
	l.emu(strings.Fields(command)...)
	l.emu("wait")
}

func (l *lab) open() *emu.Lab {
	l.t.Helper()
	opened, err := emu.Open(l.name)
	must(l.t, err)
	return opened
}

func (l *lab) netns(node string) string { return l.name + "-" + node }

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in:\n%s", err, text)
	}
	return value
}

func (l *lab) status() emu.Status {
	l.t.Helper()
	return decode[emu.Status](l.t, l.emu("status", "--json"))
}

func (l *lab) node(name string) emu.NodeStatus {
	l.t.Helper()
	nodes := l.status().Nodes
	return nodes[slices.IndexFunc(nodes, func(n emu.NodeStatus) bool { return n.Name == name })]
}

func (l *lab) events(nodes ...string) (events []emu.Event) {
	l.t.Helper()
	for line := range strings.Lines(l.emu(append([]string{"events", "--json"}, nodes...)...)) {
		events = append(events, decode[emu.Event](l.t, line))
	}
	return events
}

// wantTable compares a node's routes with text such as "A 7 D, B 6 F".
func (l *lab) wantTable(node, want string) {
	l.t.Helper()
	var entries []string
	for _, r := range decode[[]emu.Route](l.t, l.emu("routes", node, "--json")) {
		entries = append(entries, fmt.Sprintf("%s %v %s", r.Destination, r.Cost, r.Via))
	}
	slices.Sort(entries)
	if got := strings.Join(entries, ", "); got != want {
		l.t.Errorf("the table of %s is %q, want %q", node, got, want)
	}
}

// wantPath traces real packets along a path such as "E D C A".
func (l *lab) wantPath(want string) {
	l.t.Helper()
	nodes := strings.Fields(want)
	hops := map[int]string{4: ""}
	for _, hop := range decode[[]emu.Echo](l.t, l.emu("trace", nodes[0], nodes[len(nodes)-1], "--json")) {
		hops[int(hop.Family)] += " " + hop.Responder
	}
	for family, rest := range hops {
		if got := nodes[0] + rest; got != want {
			l.t.Errorf("IPv%d packets go %s, want %s", family, got, want)
		}
	}
}
