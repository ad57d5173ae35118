package cli

import (
	"cmp"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"emu/emu"
)

func throughputCommand() *cobra.Command {
	var options emu.ThroughputOptions
	cmd := &cobra.Command{
		Use:   "throughput A B",
		Short: "Measure what TCP carries from one node to another",
		Long: `Send over one TCP connection from A to B, wait until it has stopped gaining
speed, and then measure its goodput. That counts payload only, so a link with
1500-byte packets gives at most 95.6% of its rate.`,
		Example:           "  sudo emu throughput A E\n  sudo emu throughput E A --duration 10s --json",
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: completeNodes(2),
		RunE: onLab(func(cmd *cobra.Command, lab *emu.Lab, args []string) error {
			p := startProgress("measuring")
			t, err := lab.Throughput(cmd.Context(), args[0], args[1], options)
			p.stop()
			if err != nil {
				return err
			}
			return showOutcome(cmd, t, t.Failure == "", func(w io.Writer) {
				fmt.Fprintf(w, "%s → %s%s: %s\n", t.From, t.To, over(t.Family), cmp.Or(t.Failure, t.Speed()))
			})
		}),
	}
	cmd.Flags().DurationVar(&options.Duration, "duration", 0, "how long to measure after the warm-up (default 3s, or more on a long or slow path)")
	cmd.Flags().BoolVarP(&options.IPv6, "ipv6", "6", false, "use IPv6")
	return withJSON(cmd)
}
