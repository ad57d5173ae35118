package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"emu/cmd/internal/exit"
	"emu/emu"
)

func reached(e emu.Echo) bool { return e.Reached }

func failUnless(ok bool) error {
	if ok {
		return nil
	}
	return exit.ErrReported
}

func withFamilies(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolP("ipv4", "4", false, "use only IPv4")
	cmd.Flags().BoolP("ipv6", "6", false, "use only IPv6")
	return withJSON(cmd)
}

// families returns those on the command line, or else all that the lab has.
func families(cmd *cobra.Command, lab *emu.Lab) (chosen []emu.Family, _ error) {
	plan, err := lab.Plan()
	if err != nil {
		return nil, err
	}
	four, six := cmd.Flags().Changed("ipv4"), cmd.Flags().Changed("ipv6")
	if four || !six {
		chosen = append(chosen, emu.IPv4)
	}
	if six && !plan.IPv6 {
		return nil, errors.New(`the lab has no IPv6; add "ipv6: true" to its topology`)
	} else if six || !four && plan.IPv6 {
		chosen = append(chosen, emu.IPv6)
	}
	return chosen, nil
}

// over marks what is not IPv4.
func over(f emu.Family) string {
	if f == emu.IPv4 {
		return ""
	}
	return " over " + f.String()
}

func pingCommand() *cobra.Command {
	var count int
	cmd := &cobra.Command{
		Use:   "ping [A B]",
		Short: "Ping from one node to another, or between all pairs",
		Long: `Ping B from A, and fail if no reply comes. With no nodes, try all pairs, and
fail if any that the topology joins cannot reach each other.`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 0 && len(args) != 2 {
				return errors.New("give two nodes, or none")
			}
			if count < 1 {
				return errors.New("--count must be at least 1")
			}
			return nil
		},
		ValidArgsFunction: completeNodes(2),
		RunE: onLab(func(cmd *cobra.Command, lab *emu.Lab, args []string) error {
			chosen, err := families(cmd, lab)
			if err != nil {
				return err
			} else if len(args) == 0 {
				return pingAll(cmd, lab, chosen)
			}
			return pingPair(cmd, lab, args[0], args[1], count, chosen)
		}),
	}
	cmd.Flags().IntVarP(&count, "count", "c", 3, "how many pings to send between two nodes")
	return withFamilies(cmd)
}

func echoLine(e emu.Echo) string {
	return fmt.Sprintf("%s → %s%s: %s", e.From, e.To, over(e.Family), cmp.Or(e.Failure, emu.Milliseconds(e.RTT)))
}

func pingPair(cmd *cobra.Command, lab *emu.Lab, from, to string, count int, chosen []emu.Family) error {
	var echoes []emu.Echo
	var rtts []time.Duration
	answered := map[emu.Family]bool{}
	for len(echoes) < count*len(chosen) && cmd.Context().Err() == nil {
		e, err := lab.Ping(cmd.Context(), from, to, chosen[len(echoes)/count])
		if err != nil {
			return err
		}
		if echoes = append(echoes, e); e.Reached {
			rtts, answered[e.Family] = append(rtts, e.RTT), true
		}
		if !wantsJSON(cmd) {
			fmt.Fprintln(cmd.OutOrStdout(), echoLine(e))
		}
	}
	return cmp.Or(show(cmd, echoes, func(w io.Writer) {
		fmt.Fprintf(w, "%d of %d answered", len(rtts), len(echoes))
		if slices.Sort(rtts); len(rtts) > 0 {
			fmt.Fprintf(w, ", median %s", emu.Milliseconds(rtts[len(rtts)/2]))
		}
		fmt.Fprintln(w)
	}), failUnless(len(answered) == len(chosen)))
}

func pingAll(cmd *cobra.Command, lab *emu.Lab, chosen []emu.Family) error {
	p := startProgress("pinging")
	echoes, err := lab.PingAll(cmd.Context())
	if p.stop(); err != nil {
		return err
	}
	echoes = slices.DeleteFunc(echoes, func(e emu.Echo) bool { return !slices.Contains(chosen, e.Family) })
	joined := slices.DeleteFunc(slices.Clone(echoes), func(e emu.Echo) bool { return e.Separate })
	failed := slices.DeleteFunc(slices.Clone(joined), reached)
	return cmp.Or(show(cmd, list(echoes), func(w io.Writer) {
		const shown = 20
		for _, e := range failed[:min(shown, len(failed))] {
			fmt.Fprintln(w, echoLine(e))
		}
		if len(failed) > shown {
			fmt.Fprintf(w, "and %d more; --json lists them all\n", len(failed)-shown)
		}
		fmt.Fprintf(w, "%d of %s answered\n", len(joined)-len(failed), plural(len(joined), "pair"))
		if separate := len(echoes) - len(joined); separate > 0 {
			fmt.Fprintf(w, "the topology does not join the other %d\n", separate)
		}
	}), failUnless(len(failed) == 0))
}

func traceCommand() *cobra.Command {
	return withFamilies(&cobra.Command{
		Use:               "trace A B",
		Short:             "Show the path that packets take from one node to another",
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: completeNodes(2),
		RunE: onLab(func(cmd *cobra.Command, lab *emu.Lab, args []string) error {
			chosen, err := families(cmd, lab)
			if err != nil {
				return err
			}
			traces, arrived := make([][]emu.Echo, len(chosen)), true
			for i, family := range chosen {
				if traces[i], err = lab.Trace(cmd.Context(), args[0], args[1], family); err != nil {
					return err
				}
				arrived = arrived && slices.ContainsFunc(traces[i], reached)
			}
			return cmp.Or(show(cmd, slices.Concat(traces...), func(w io.Writer) {
				for _, hops := range traces {
					printTrace(w, hops)
				}
			}), failUnless(arrived))
		}),
	})
}

func printTrace(w io.Writer, hops []emu.Echo) {
	path, number := []string{hops[0].From}, 0
	table(w, "HOP\tNODE\tRTT", hops, func(e emu.Echo) string {
		number++
		rtt := "-"
		if e.RTT > 0 {
			rtt = emu.Milliseconds(e.RTT)
		}
		if name := cmp.Or(e.Responder, "*"); name == "*" || name != path[len(path)-1] {
			path = append(path, name)
		}
		return fmt.Sprintf("%d\t%s\t%s\t%s", number, cmp.Or(e.Responder, "*"), rtt, e.Failure)
	})
	fmt.Fprintln(w, strings.Join(path, " → ")+over(hops[0].Family))
}
