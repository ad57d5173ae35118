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

func pingCommand() *cobra.Command {
	var count int
	cmd := &cobra.Command{
		Use:   "ping [A B]",
		Short: "Ping from one node to another, or between all pairs",
		Long: `Ping B from A, and fail if no reply comes. With no nodes, try all pairs, and
fail if any pair cannot reach each other.`,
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
			if len(args) == 0 {
				return pingAll(cmd, lab)
			}
			return pingPair(cmd, lab, args[0], args[1], count)
		}),
	}
	cmd.Flags().IntVarP(&count, "count", "c", 3, "how many pings to send between two nodes")
	return withJSON(cmd)
}

func echoLine(e emu.Echo) string {
	return fmt.Sprintf("%s → %s: %s", e.From, e.To, cmp.Or(e.Failure, milliseconds(e.RTT)))
}

func pingPair(cmd *cobra.Command, lab *emu.Lab, from, to string, count int) error {
	var echoes []emu.Echo
	var rtts []time.Duration
	for len(echoes) < count && cmd.Context().Err() == nil {
		e, err := lab.Ping(cmd.Context(), from, to)
		if err != nil {
			return err
		}
		if echoes = append(echoes, e); e.Reached {
			rtts = append(rtts, e.RTT)
		}
		if !wantsJSON(cmd) {
			fmt.Fprintln(cmd.OutOrStdout(), echoLine(e))
		}
	}
	return cmp.Or(show(cmd, echoes, func(w io.Writer) {
		fmt.Fprintf(w, "%d of %d answered", len(rtts), len(echoes))
		if slices.Sort(rtts); len(rtts) > 0 {
			fmt.Fprintf(w, ", median %s", milliseconds(rtts[len(rtts)/2]))
		}
		fmt.Fprintln(w)
	}), failUnless(len(rtts) > 0))
}

func pingAll(cmd *cobra.Command, lab *emu.Lab) error {
	p := startProgress("pinging")
	echoes, err := lab.PingAll(cmd.Context())
	if p.stop(); err != nil {
		return err
	}
	failed := slices.DeleteFunc(slices.Clone(echoes), reached)
	return cmp.Or(show(cmd, list(echoes), func(w io.Writer) {
		const shown = 20
		for _, e := range failed[:min(shown, len(failed))] {
			fmt.Fprintln(w, echoLine(e))
		}
		if len(failed) > shown {
			fmt.Fprintf(w, "and %d more; --json lists them all\n", len(failed)-shown)
		}
		fmt.Fprintf(w, "%d of %s answered\n", len(echoes)-len(failed), plural(len(echoes), "pair"))
	}), failUnless(len(failed) == 0))
}

func traceCommand() *cobra.Command {
	return withJSON(&cobra.Command{
		Use:               "trace A B",
		Short:             "Show the path that packets take from one node to another",
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: completeNodes(2),
		RunE: onLab(func(cmd *cobra.Command, lab *emu.Lab, args []string) error {
			hops, err := lab.Trace(cmd.Context(), args[0], args[1])
			if err != nil {
				return err
			}
			return cmp.Or(show(cmd, hops, func(w io.Writer) {
				path, number := []string{args[0]}, 0
				table(w, "HOP\tNODE\tRTT", hops, func(e emu.Echo) string {
					number++
					rtt := "-"
					if e.RTT > 0 {
						rtt = milliseconds(e.RTT)
					}
					if name := cmp.Or(e.Responder, "*"); name == "*" || name != path[len(path)-1] {
						path = append(path, name)
					}
					return fmt.Sprintf("%d\t%s\t%s\t%s", number, cmp.Or(e.Responder, "*"), rtt, e.Failure)
				})
				fmt.Fprintln(w, strings.Join(path, " → "))
			}), failUnless(slices.ContainsFunc(hops, reached)))
		}),
	})
}
