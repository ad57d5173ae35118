package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"emu/emu"
	"emu/topo"
)

type waitReport struct {
	Converged   bool          `json:"converged"`
	Expect      topo.Demand   `json:"expect"`
	Waited      time.Duration `json:"waited_ns"`
	Problems    []emu.Problem `json:"problems,omitempty"`
	DeadRouters []string      `json:"dead_routers,omitempty"`
}

func (r waitReport) print(w io.Writer) {
	outcome := "converged in"
	if r.Expect == topo.ExpectNone {
		outcome = "intact after"
	}
	fmt.Fprintf(w, "%s %v%s\n", outcome, r.Waited.Round(time.Millisecond), caveats[r.Expect])
	if dead := len(r.DeadRouters); dead > 0 {
		fmt.Fprintf(w, "that leaves out %s, stopped or killed; `emu status` shows which\n", plural(dead, "dead router"))
	}
}

func waitCommand() *cobra.Command {
	var timeout time.Duration
	cmd := &cobra.Command{
		Use:   "wait",
		Short: "Return once every kernel table holds the shortest paths",
		Long: `Return once every kernel table holds exactly the shortest paths over the links
and routers that are alive. On time-out, name the wrong routes, loops and black holes.

Under "expect: reachable" any path without a loop will do. Under "expect: none"
routes are not judged, and only the lab itself is checked.`,
		Args: cobra.NoArgs,
		RunE: onLab(func(cmd *cobra.Command, lab *emu.Lab, _ []string) error {
			ctx, began := cmd.Context(), time.Now()
			if cmd.Flags().Changed("timeout") {
				var cancel context.CancelFunc
				ctx, cancel = context.WithTimeout(ctx, timeout)
				defer cancel()
			}
			p := startProgress("waiting for routes")
			err := lab.Wait(ctx)
			p.stop()
			report := waitReport{Converged: err == nil, Waited: time.Since(began)}
			if wrong, ok := errors.AsType[*emu.ConvergenceError](err); ok && wantsJSON(cmd) {
				report.Problems = wrong.Problems
			} else if err != nil {
				return err
			}
			report.DeadRouters, err = lab.DeadRouters()
			if err != nil {
				return err
			}
			plan, err := lab.Plan()
			if err != nil {
				return err
			}
			report.Expect = cmp.Or(plan.Routing.Expect, topo.ExpectShortest)
			return showOutcome(cmd, report, report.Converged, report.print)
		}),
	}
	cmd.Flags().DurationVar(&timeout, "timeout", 0, "give up after this long (default: suits the lab, and is over 30s)")
	return withJSON(cmd)
}
