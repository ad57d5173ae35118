package e2e

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestScripts runs testdata/*.txtar, one after another, since they rely on
// being the only running labs.
func TestScripts(t *testing.T) {
	needKernel(t)
	scripts, err := filepath.Glob("testdata/*.txtar")
	must(t, err)
	if len(scripts) == 0 {
		t.Fatal("no scripts")
	}
	examples, err := filepath.Abs(example(""))
	must(t, err)
	for _, script := range scripts {
		t.Run(strings.TrimSuffix(filepath.Base(script), ".txtar"), func(t *testing.T) {
			t.Cleanup(func() { run(t, emuBin(), "down", "--all") })
			testscript.Run(t, testscript.Params{
				Files: []string{script},
				Setup: func(env *testscript.Env) error {
					env.Setenv("PATH", filepath.Dir(emuBin())+":"+os.Getenv("PATH"))
					env.Setenv("EXAMPLES", examples)
					return nil
				},
				Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": exitStatus},
			})
		})
	}
}

// exitStatus is `status N PROGRAM ARGS...`, which wants that exit status.
func exitStatus(ts *testscript.TestScript, _ bool, args []string) {
	want, err := strconv.Atoi(args[0])
	ts.Check(err)
	got := 0
	if err := ts.Exec(args[1], args[2:]...); err != nil {
		exit, ok := errors.AsType[*exec.ExitError](err)
		if !ok {
			ts.Fatalf("%v", err)
		}
		got = exit.ExitCode()
	}
	if got != want {
		ts.Fatalf("exit status %d, want %d", got, want)
	}
}
