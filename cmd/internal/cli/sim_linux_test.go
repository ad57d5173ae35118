package cli

import (
	"bufio"
	"context"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// TestSimEndsPromptly never closes standard input, so it also shows that a
// section is printed as soon as it ends.
func TestSimEndsPromptly(t *testing.T) {
	const line = "A\nB\nC\n\nA B 1\nB C 1\n\n"
	for state, c := range map[string]struct{ input, seen string }{
		"waiting":  {line, "router C: B is 1"},
		"counting": {line + "B C -1\n\n", "at t=100"},
	} {
		for cause, end := range map[string]func(*os.Process, io.Closer) error{
			"interrupt":   func(p *os.Process, _ io.Closer) error { return p.Signal(os.Interrupt) },
			"closed pipe": func(_ *os.Process, stdout io.Closer) error { return stdout.Close() },
		} {
			t.Run(state+"/"+cause, func(t *testing.T) {
				must := func(err error) {
					t.Helper()
					if err != nil {
						t.Fatal(err)
					}
				}
				ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
				defer cancel()
				cmd := exec.CommandContext(ctx, "emu", "sim", "--infinity", "1000000000")
				stdin, err := cmd.StdinPipe()
				must(err)
				stdout, err := cmd.StdoutPipe()
				must(err)
				must(cmd.Start())
				_, err = io.WriteString(stdin, c.input)
				must(err)
				for lines := bufio.NewScanner(stdout); !strings.Contains(lines.Text(), c.seen); {
					if !lines.Scan() {
						t.Fatalf("the output ended before %q", c.seen)
					}
				}
				must(end(cmd.Process, stdout))
				err = cmd.Wait()
				// A write may meet the closed pipe before the simulator has noticed it.
				ended := cmd.ProcessState.String()
				brokenPipe := cause == "closed pipe" && ended == "signal: broken pipe"
				if ended != "exit status 1" && !brokenPipe || ctx.Err() != nil {
					t.Errorf("it ended with %v; time-out: %v", err, ctx.Err())
				}
			})
		}
	}
}
