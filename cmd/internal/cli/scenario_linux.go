package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"emu/emu"
	"emu/topo"
)

// scenarioReport begins with the step that brings the lab up.
type scenarioReport struct {
	Scenario string           `json:"scenario"`
	Lab      string           `json:"lab"`
	Passed   bool             `json:"passed"`
	Steps    []emu.StepResult `json:"steps"`
	// Skipped are the steps after a failure.
	Skipped []string `json:"skipped,omitempty"`
}

func testCommand() *cobra.Command {
	var keep bool
	var junit string
	cmd := &cobra.Command{
		Use:   "test FILE",
		Short: "Run a scenario: bring its lab up, take its steps, tear it down",
		Long: `Bring a scenario's lab up, take its steps until one fails, and tear the lab
down. The routing flags override the topology, so one scenario can compare protocols.`,
		Example: "  sudo emu test examples/scenarios/failover.yaml --junit report.xml",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := emu.Rootless(true); err != nil {
				return err
			}
			s, err := topo.LoadScenario(args[0])
			if err == nil {
				err = s.Topology.SetRouting(givenSettings(cmd, routingSettings))
			}
			if err != nil {
				return err
			}
			var xml *os.File
			if junit != "" {
				if xml, err = os.Create(junit); err != nil {
					return err
				}
			}
			// A reader that leaves early must not end the process before the teardown.
			signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
			r := runScenario(cmd, s, keep)
			if xml != nil {
				err = errors.Join(writeJUnit(xml, r), xml.Close())
			}
			return cmp.Or(show(cmd, r, func(w io.Writer) {
				switch {
				case r.Passed:
					fmt.Fprintln(w, r.Scenario, "passed")
				case len(r.Skipped) == 0:
					fmt.Fprintln(w, r.Scenario, "failed")
				default:
					fmt.Fprintf(w, "%s failed, with %s not taken\n", r.Scenario, plural(len(r.Skipped), "step"))
				}
			}), err, failUnless(r.Passed))
		},
	}
	cmd.Flags().BoolVar(&keep, "keep", false, "leave the lab running")
	cmd.Flags().StringVar(&junit, "junit", "", "also write a JUnit report to this `file`")
	return withJSON(withSettings(cmd, routingSettings))
}

func runScenario(cmd *cobra.Command, s *topo.Scenario, keep bool) scenarioReport {
	r := scenarioReport{Scenario: s.File, Passed: true}
	record := func(step emu.StepResult) {
		if r.Steps, r.Passed = append(r.Steps, step), r.Passed && step.Passed; !wantsJSON(cmd) {
			printStep(cmd.OutOrStdout(), step)
		}
	}
	began := time.Now()
	recordOwn := func(name string, err error) {
		step := emu.StepResult{Step: name, Passed: err == nil, Took: time.Since(began)}
		if err != nil {
			step.Error = err.Error()
		}
		record(step)
	}
	lab, err := upAfresh(cmd, s.Topology)
	r.Lab = s.Topology.Name
	recordOwn("up", err)
	for _, step := range s.Steps {
		if r.Passed {
			record(lab.Step(cmd.Context(), step))
		} else {
			r.Skipped = append(r.Skipped, step.Text)
		}
	}
	if began = time.Now(); lab != nil && keep {
		cmd.PrintErrf("the lab is still running; remove it with `emu down %s`\n", lab.Name())
	} else if lab != nil {
		if err := lab.Down(context.WithoutCancel(cmd.Context())); err != nil {
			recordOwn("down", err)
		}
	}
	return r
}

// upAfresh never touches a running lab. If the topology's name is taken, it makes another.
func upAfresh(cmd *cobra.Command, t *topo.Topology) (*emu.Lab, error) {
	p := startProgress("starting")
	defer p.stop()
	t.Name = cmp.Or(labFlag(cmd), t.Name)
	options := emu.Options{New: true, Progress: p.update, Notify: p.say}
	lab, err := emu.Up(cmd.Context(), t, options)
	if errors.Is(err, emu.ErrRunning) && labFlag(cmd) == "" {
		t.Name = fmt.Sprintf("test%d", os.Getpid())
		return emu.Up(cmd.Context(), t, options)
	}
	return lab, err
}

// explain says why a step failed.
func explain(s emu.StepResult) string {
	text := s.Error
	if text == "" {
		text = "expected: " + s.Expected + "\nsaw:      " + s.Seen
	}
	if s.Place != "" {
		text += "\nat:       " + s.Place
	}
	return text
}

func printStep(w io.Writer, s emu.StepResult) {
	verdict, details := "ok", s.Output
	if !s.Passed {
		verdict, details = "FAIL", explain(s)+"\n"+s.Output
	} else if s.Stream != nil || strings.Contains(s.Expected, "round trip") {
		details = s.Seen
	}
	fmt.Fprintf(w, "%-4s %8.3fs  %s\n", verdict, s.Took.Seconds(), s.Step)
	for line := range strings.Lines(details) {
		fmt.Fprintf(w, "%18s%s\n", "", strings.TrimSuffix(line, "\n"))
	}
}
