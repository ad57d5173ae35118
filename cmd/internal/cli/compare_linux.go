package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"emu/cmd/internal/compare"
	"emu/cmd/internal/exit"
	"emu/cmd/internal/plain"
	"emu/emu"
	"emu/topo"
)

// comparison holds the flags of `emu compare`.
type comparison struct {
	compare.Options
	with     []string
	csv, svg string
}

func compareCommand() *cobra.Command {
	var c comparison
	cmd := &cobra.Command{
		Use:   "compare SCENARIO",
		Short: "Run a scenario under several protocols and daemons, and measure each fault",
		Long: `Run a scenario several times under each choice, and report for each fault the time
to converge, the outage, transient loops, and the routing packets and bytes.

A choice is words with slashes between them: a daemon (dvd, bird, frr, babeld), a
protocol (babel, rip, ospf), a horizon (none, split-horizon, poisoned-reverse) and
settings such as interval=2s. What it leaves out is as the topology has it.`,
		Example: `  emu compare examples/counting/scenario.yaml --svg plot.svg
  emu compare scenario.yaml --with dvd/rip --with bird/rip --with frr/ospf --runs 5`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if c.Runs < 1 || c.Runs > 1000 || c.Jobs < 1 || c.Settle <= 0 {
				return exit.Usage(errors.New("--runs must be from 1 to 1000, and --jobs and --settle above 0"))
			}
			if c.csv != "" && c.csv == c.svg {
				return exit.Usage(errors.New("--csv and --svg name the same file"))
			}
			if err := emu.Rootless(true); err != nil {
				return err
			}
			return c.run(cmd, args[0])
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&c.with, "with", compare.Defaults, "a `choice` to compare; repeat it")
	completeFlag(cmd, "with", compare.Defaults...)
	flags.IntVar(&c.Runs, "runs", 3, "how many times to run each choice")
	flags.IntVar(&c.Jobs, "jobs", 4, "how many labs run at a time; 1 gives the most exact times")
	flags.DurationVar(&c.Settle, "settle", 5*time.Second, "how long routes must be still, before a fault and after it")
	flags.StringVar(&c.csv, "csv", "", "also write every run's figures to this `file`")
	flags.StringVar(&c.svg, "svg", "", "also draw a plot in this `file`")
	return withJSON(cmd)
}

func (c comparison) run(cmd *cobra.Command, path string) error {
	s, err := topo.LoadScenario(path)
	if err != nil {
		return err
	}
	script, err := compare.NewScript(s)
	if err != nil {
		return err
	}
	choices, err := c.choices(cmd, s.Topology)
	if err != nil {
		return err
	}
	if err := errors.Join(checkWritable(c.csv), checkWritable(c.svg)); err != nil {
		return err
	}
	p := startProgress("runs")
	c.Progress = p.update
	c.Prefix = cmp.Or(labFlag(cmd), fmt.Sprintf("cmp%d", os.Getpid()))
	report := compare.Compare(cmd.Context(), script, choices, c.Options)
	p.stop()
	if err := context.Cause(cmd.Context()); err != nil {
		return err
	}
	saveErr := errors.Join(save(c.csv, report.WriteCSV), save(c.svg, report.WriteSVG))
	showErr := show(cmd, report, report.WriteTable)
	return cmp.Or(showErr, saveErr, failUnless(len(report.Failures()) == 0))
}

func (c comparison) choices(cmd *cobra.Command, t *topo.Topology) (choices []compare.Choice, _ error) {
	if len(c.with) == 0 {
		return nil, exit.Usage(errors.New("--with names no choice"))
	}
	for i, name := range c.with {
		if slices.Contains(c.with[:i], name) {
			return nil, exit.Usage(fmt.Errorf("--with %s is given twice; --runs repeats a choice", name))
		}
		choice, err := compare.Choose(t, name)
		if err == nil {
			err = emu.CheckDaemons(choice.Topology)
		}
		if err != nil {
			return nil, fmt.Errorf("--with %s: %w", name, err)
		}
		for _, warning := range choice.Plan.Warnings {
			cmd.PrintErrf("warning: %s: %s\n", name, plain.Text(warning))
		}
		choices = append(choices, choice)
	}
	return choices, nil
}
