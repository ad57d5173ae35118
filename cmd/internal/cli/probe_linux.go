package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"emu/cmd/internal/exit"
	"emu/emu"
	"emu/topo"
)

func reached(e emu.Echo) bool { return e.Reached }

func withFamilies(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolP("ipv4", "4", false, "use only IPv4")
	cmd.Flags().BoolP("ipv6", "6", false, "use only IPv6")
	return withJSON(cmd)
}

// families returns those on the command line, or else all that the lab has. Where
// the last of args is an IP address, only its family will do.
func families(cmd *cobra.Command, lab *emu.Lab, args []string) (chosen []emu.Family, _ error) {
	plan, err := lab.Plan()
	if err != nil {
		return nil, err
	}
	four, six := cmd.Flags().Changed("ipv4"), cmd.Flags().Changed("ipv6")
	if address, ok := destinationAddress(plan, args); ok {
		if address.Is4() && six || address.Is6() && four {
			return nil, exit.Usage(fmt.Errorf("%v is not of the family asked for; leave out -4 and -6", address))
		}
		four, six = address.Is4(), address.Is6()
	}
	if six && !plan.IPv6 {
		return nil, errors.New(`the lab has no IPv6; add "ipv6: true" to its topology`)
	}
	if !four && !six {
		four, six = true, plan.IPv6
	}
	if four {
		chosen = append(chosen, emu.IPv4)
	}
	if six {
		chosen = append(chosen, emu.IPv6)
	}
	return chosen, nil
}

// destinationAddress reads the last of args, unless that is a node's name.
func destinationAddress(plan *topo.Plan, args []string) (netip.Addr, bool) {
	if len(args) == 0 {
		return netip.Addr{}, false
	}
	last := args[len(args)-1]
	address, err := netip.ParseAddr(last)
	isName := slices.ContainsFunc(plan.Nodes, func(n topo.PlanNode) bool { return n.Name == last })
	return address.Unmap(), err == nil && !isName
}

// over is the suffix of a line about a family, and is empty for IPv4.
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
		Long: `Ping B, a node or an IP address, from A, and fail if no reply comes. With no
nodes, try all pairs, switches apart, and fail if any that the topology joins
cannot reach each other.`,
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
			chosen, err := families(cmd, lab, args)
			if err != nil {
				return err
			}
			if len(args) == 0 {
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
		family := chosen[len(echoes)/count]
		e, err := lab.Ping(cmd.Context(), from, to, family)
		if err != nil {
			return err
		}
		echoes = append(echoes, e)
		if e.Reached {
			rtts = append(rtts, e.RTT)
			answered[family] = true
		}
		if !wantsJSON(cmd) {
			fmt.Fprintln(cmd.OutOrStdout(), echoLine(e))
		}
	}
	slices.Sort(rtts)
	return showOutcome(cmd, echoes, len(answered) == len(chosen), func(w io.Writer) {
		fmt.Fprintf(w, "%d of %d answered", len(rtts), len(echoes))
		if len(rtts) > 0 {
			fmt.Fprintf(w, ", median %s", emu.Milliseconds(rtts[len(rtts)/2]))
		}
		fmt.Fprintln(w)
	})
}

func pingAll(cmd *cobra.Command, lab *emu.Lab, chosen []emu.Family) error {
	p := startProgress("pinging")
	echoes, err := lab.PingAll(cmd.Context())
	p.stop()
	if err != nil {
		return err
	}
	echoes = slices.DeleteFunc(echoes, func(e emu.Echo) bool { return !slices.Contains(chosen, e.Family) })
	joined := slices.DeleteFunc(slices.Clone(echoes), func(e emu.Echo) bool { return e.Separate })
	failed := slices.DeleteFunc(slices.Clone(joined), reached)
	return showOutcome(cmd, list(echoes), len(failed) == 0, func(w io.Writer) {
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
	})
}

func traceCommand() *cobra.Command {
	return withFamilies(&cobra.Command{
		Use:   "trace A B",
		Short: "Show the path that packets take from one node to another",
		Long: `Show the path from A to B, a node or an IP address. A switch is no hop. Where
there are several equal paths, all probes take the same one.`,
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: completeNodes(2),
		RunE: onLab(func(cmd *cobra.Command, lab *emu.Lab, args []string) error {
			chosen, err := families(cmd, lab, args)
			if err != nil {
				return err
			}
			traces := make([][]emu.Echo, len(chosen))
			arrived := true
			for i, family := range chosen {
				traces[i], err = lab.Trace(cmd.Context(), args[0], args[1], family)
				if err != nil {
					return err
				}
				arrived = arrived && slices.ContainsFunc(traces[i], reached)
			}
			return showOutcome(cmd, slices.Concat(traces...), arrived, func(w io.Writer) {
				for _, hops := range traces {
					printTrace(w, hops)
				}
			})
		}),
	})
}

func printTrace(w io.Writer, hops []emu.Echo) {
	var rows []string
	path := []string{hops[0].From}
	for i, e := range hops {
		name, rtt := cmp.Or(e.Responder, "*"), "-"
		if e.RTT > 0 {
			rtt = emu.Milliseconds(e.RTT)
		}
		rows = append(rows, fmt.Sprintf("%d\t%s\t%s\t%s", i+1, name, rtt, e.Failure))
		// A router with no route answers twice running, and is shown once.
		if name == "*" || name != path[len(path)-1] {
			path = append(path, name)
		}
	}
	table(w, "HOP\tNODE\tRTT", rows, func(row string) string { return row })
	fmt.Fprintln(w, strings.Join(path, " → ")+over(hops[0].Family))
}
