package cli

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/rogpeppe/go-internal/testscript"
)

const classroom = "../../../examples/classroom"

// TestMain puts copies of the test binary on PATH under each of its names.
func TestMain(m *testing.M) {
	run := func() { os.Exit(Emu()) }
	testscript.Main(m, map[string]func(){"emu": run, "DistanceVector": run, "PoisonedReverse": run})
}

func TestSimScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata/sim",
		Setup: func(env *testscript.Env) error {
			here, err := os.Getwd()
			env.Setenv("CLASSROOM", filepath.Join(here, classroom))
			env.Setenv("ROUNDS", filepath.Join(here, "testdata", "rounds"))
			return err
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": wantStatus, "cmpwords": wantSameWords},
	})
}

// wantStatus is `status N PROGRAM ARGS...`.
func wantStatus(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		got = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d, want %s", got, args[0])
	}
}

// wantSameWords is `cmpwords FILE FILE`, which compares them white space aside.
func wantSameWords(ts *testscript.TestScript, _ bool, args []string) {
	if diff := cmp.Diff(strings.Fields(ts.ReadFile(args[0])), strings.Fields(ts.ReadFile(args[1]))); diff != "" {
		ts.Fatalf("%s", diff)
	}
}

func TestVariantNames(t *testing.T) {
	for program, want := range map[string]bool{"PoisonedReverse.exe": true, "distancevector.EXE": true, "emu.exe": false} {
		if got := simVariant(program) != nil; got != want {
			t.Errorf("%s is a variant: %v, want %v", program, got, want)
		}
	}
}
