package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"emu/cmd/internal/exit"
	"emu/cmd/internal/plain"
	"emu/dvd"
	"emu/topo"
)

// simUnit is a cost of 1, since topo counts in hundredths.
const simUnit = 100

// simVariants are the names under which the binary is the simulator alone.
var simVariants = map[string]dvd.Horizon{
	"DistanceVector":  dvd.NoHorizon,
	"PoisonedReverse": dvd.PoisonedReverse,
}

var simHorizons = []string{string(dvd.NoHorizon), string(dvd.SplitHorizon), string(dvd.PoisonedReverse)}

// simOptions are the flags. Zero leaves the choice to the file.
type simOptions struct {
	horizon  dvd.Horizon
	infinity topo.Cost
	tables   string
	only     simChoice
}

func simCommand() *cobra.Command {
	var o simOptions
	cmd := o.command(&cobra.Command{
		Use:   "sim [FILE]",
		Short: "Simulate distance vector round by round",
		Long: `Run distance vector in synchronous rounds, and print every router's distance
table at each step, then the routes. The input (default standard input) is any
topology, or sections: router names, a blank line, links such as "X Y 7", and
further sections of changes, where a cost of -1 removes a link.`,
		Example: `  emu sim examples/classroom/line.txt
  emu sim examples/classroom/five.txt --horizon poisoned-reverse --infinity 999
  emu sim examples/classroom/line.txt --router B --destination C`,
		Args: cobra.MaximumNArgs(1),
	})
	cmd.Flags().Func("horizon", "the `variant`: "+strings.Join(simHorizons, ", ")+" (default: the file's, or none)", o.setHorizon)
	completeFlag(cmd, "horizon", simHorizons...)
	for _, flag := range []string{"router", "destination"} {
		completeFlagWith(cmd, flag, completeSimRouters)
	}
	return withFormat(cmd)
}

// simVariant returns the command that a program's file name stands for, or nil.
// Case is ignored, as the file systems of Windows and macOS ignore it.
func simVariant(program string) *cobra.Command {
	for name, horizon := range simVariants {
		if strings.EqualFold(program, name) || strings.EqualFold(program, name+".exe") {
			o := simOptions{horizon: horizon}
			return o.command(&cobra.Command{
				Use:   name,
				Short: fmt.Sprintf("Run `emu sim --horizon %s` on standard input", horizon),
				Args:  cobra.ExactArgs(0),
			})
		}
	}
	return nil
}

// command gives cmd the flags and the action that `emu sim` and its variants share.
func (o *simOptions) command(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().Func("infinity", "the least `distance` that is infinite (default: the file's, or one that cuts off no path)", o.setInfinity)
	cmd.Flags().StringVar(&o.tables, "tables", "", "also save each round's tables in a file in this `folder`")
	cmd.Flags().StringSliceVar(&o.only.routers, "router", nil, "show only the tables and routes of the routers with these `names`")
	cmd.Flags().StringSliceVar(&o.only.destinations, "destination", nil, "show only the distances to the routers with these `names`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		path := "-"
		if len(args) > 0 {
			path = args[0]
		}
		return untilAbandoned(cmd.Context(), func() error { return o.simulate(cmd, path) })
	}
	return withJSON(cmd)
}

func (o *simOptions) setHorizon(text string) error {
	if !slices.Contains(simHorizons, text) {
		return fmt.Errorf("use one of %s", strings.Join(simHorizons, ", "))
	}
	o.horizon = dvd.Horizon(text)
	return nil
}

func (o *simOptions) setInfinity(text string) error {
	err := o.infinity.UnmarshalJSON([]byte(text))
	if err != nil || o.infinity <= 0 {
		return errors.New("use a positive number of at most two decimals, such as 16")
	}
	return nil
}

// untilAbandoned runs work until it ends, a signal arrives or nobody reads
// standard output. A blocked read or write cannot be cancelled, so work is then
// left to end with the process.
func untilAbandoned(ctx context.Context, work func() error) error {
	done := make(chan error, 1)
	go func() { done <- work() }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return errors.New("interrupted")
	case <-stdoutClosed():
		return exit.ErrReported
	}
}

func (o *simOptions) simulate(cmd *cobra.Command, path string) error {
	out := newSimOutput(cmd, o.tables, o.only)
	var simulator *dvd.Simulator
	for stage, err := range topo.StagesAs(path, topologyFormat(cmd)) {
		if err != nil {
			return err
		}
		if simulator == nil {
			if err := o.only.check(stage.Nodes); err != nil {
				return exit.Usage(err)
			}
			simulator = o.simulator(stage)
			for _, warning := range stage.Warnings {
				cmd.PrintErrln("warning:", plain.Text(warning))
			}
		}
		out.section++
		routes, err := simulator.Converge(simLinks(stage), out.round)
		if err != nil {
			return err
		}
		if err := out.routes(routes, topo.Cost(simulator.Infinity)); err != nil {
			return err
		}
	}
	return nil
}

func (o *simOptions) simulator(first topo.Stage) *dvd.Simulator {
	return &dvd.Simulator{
		Routers:  first.Nodes,
		Horizon:  cmp.Or(o.horizon, dvd.Horizon(first.Routing.Horizon)),
		Infinity: dvd.Cost(cmp.Or(o.infinity, first.Routing.Infinity)),
		Unit:     simUnit,
	}
}

func simLinks(stage topo.Stage) []dvd.SimLink {
	links := make([]dvd.SimLink, len(stage.Links))
	for i, l := range stage.Links {
		links[i] = dvd.SimLink{Ends: l.Ends, Cost: dvd.Cost(l.Cost), ReverseCost: dvd.Cost(l.Reverse)}
	}
	return links
}
