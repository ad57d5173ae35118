package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"emu/cmd/internal/plain"
	"emu/emu"
	"emu/topo"
)

func testCommand() *cobra.Command {
	var options emu.ScenarioOptions
	var junit string
	cmd := &cobra.Command{
		Use:   "test FILE",
		Short: "Run a scenario: bring its lab up, take its steps, tear it down",
		Long: `Bring a scenario's lab up, take its steps until one fails, and tear the lab
down. The routing flags override the topology, so one scenario can compare protocols.`,
		Example: "  sudo emu test examples/scenarios/failover.yaml --junit report.xml",
		Args: cobra.MatchAll(cobra.ExactArgs(1), func(*cobra.Command, []string) error {
			if options.Timeout < 0 {
				return errors.New("--timeout is negative; write it like 2m")
			}
			return nil
		}),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := emu.Rootless(true); err != nil {
				return err
			}
			s, err := topo.LoadScenario(args[0])
			if err != nil {
				return err
			}
			if err := s.Topology.SetRouting(givenSettings(cmd, routingSettings)); err != nil {
				return err
			}
			return testScenario(cmd, s, options, junit)
		},
	}
	cmd.Flags().BoolVar(&options.Keep, "keep", false, "leave the lab running")
	cmd.Flags().BoolVar(&options.KeepGoing, "keep-going", false, "take the steps after a failed one too")
	cmd.Flags().DurationVar(&options.Timeout, "timeout", 0, "fail if the whole scenario has not ended by then")
	cmd.Flags().StringVar(&junit, "junit", "", "also write a JUnit report to this `file`")
	return withJSON(withMachines(withSettings(cmd, routingSettings), &options.Up))
}

func testScenario(cmd *cobra.Command, s *topo.Scenario, options emu.ScenarioOptions, junitPath string) (err error) {
	// The file is made first, so that a wrong path fails before the lab is built.
	var junit *os.File
	if junitPath != "" {
		junit, err = os.Create(junitPath)
		if err != nil {
			return err
		}
	}
	report := runScenario(cmd, s, options)
	var junitErr error
	if junit != nil {
		writeErr := writeJUnit(junit, report)
		junitErr = errors.Join(writeErr, junit.Close())
	}
	err = show(cmd, report, func(w io.Writer) { printOutcome(w, report) })
	return cmp.Or(err, junitErr, failUnless(report.Passed))
}

// runScenario prints each step as it ends.
func runScenario(cmd *cobra.Command, s *topo.Scenario, options emu.ScenarioOptions) *emu.ScenarioReport {
	// A reader that leaves early must not end the process before the teardown.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	p := startProgress("starting")
	options.Up.Progress = p.update
	options.Up.Notify = p.say
	options.Name = labFlag(cmd)
	options.OnStep = func(step emu.StepResult) {
		p.stop()
		if !wantsJSON(cmd) {
			printStep(cmd.OutOrStdout(), step)
		}
	}
	report := emu.RunScenario(cmd.Context(), s, options)
	cameUp := report.Steps[0].Passed
	if options.Keep && cameUp {
		cmd.PrintErrf("the lab is still running; remove it with `emu down %s`\n", report.Lab)
	}
	return report
}

func printOutcome(w io.Writer, r *emu.ScenarioReport) {
	switch {
	case r.Passed:
		fmt.Fprintln(w, r.Scenario, "passed")
	case len(r.Skipped) == 0:
		fmt.Fprintln(w, r.Scenario, "failed")
	default:
		fmt.Fprintf(w, "%s failed, with %s not taken\n", r.Scenario, plural(len(r.Skipped), "step"))
	}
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

// isInformative reports whether what a passed step saw is worth a line: a
// measurement, or a remark on a fault, which expects nothing.
func isInformative(s emu.StepResult) bool {
	isRemark := s.Expected == "" && s.Seen != ""
	return isRemark || s.Stream != nil || strings.Contains(s.Expected, "round trip") || strings.Contains(s.Expected, "a goodput")
}

func printStep(w io.Writer, s emu.StepResult) {
	verdict, details := "ok", s.Output
	if !s.Passed {
		verdict, details = "FAIL", explain(s)+"\n"+s.Output
	} else if isInformative(s) {
		details = s.Seen
	}
	fmt.Fprintf(w, "%-4s %8.3fs  %s\n", verdict, s.Took.Seconds(), plain.Text(s.Step))
	printIndented(w, details)
	printIndented(w, s.Logs)
}

func printIndented(w io.Writer, text string) {
	text = strings.ReplaceAll(text, "\r\n", "\n") // as in HTTP's headers
	for line := range strings.Lines(plain.Text(text)) {
		fmt.Fprintf(w, "%18s%s\n", "", strings.TrimSuffix(line, "\n"))
	}
}
