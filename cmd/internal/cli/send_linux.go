package cli

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"emu/emu"
)

func sendCommand() *cobra.Command {
	var ttl int
	cmd := &cobra.Command{
		Use:   "send A B TEXT",
		Short: "Send a message across the network, and show its path",
		Long: `Send TEXT from A to B in one UDP datagram, and print the path that it was seen to
take. B notes it in its log and its events. If it does not arrive, say where and why.`,
		Example:           `  sudo emu send A E "hello there"`,
		Args:              cobra.MinimumNArgs(3),
		ValidArgsFunction: completeNodes(2),
		RunE: onLab(func(cmd *cobra.Command, lab *emu.Lab, args []string) error {
			d, err := lab.Send(cmd.Context(), args[0], args[1], strings.Join(args[2:], " "), ttl)
			if err != nil {
				return err
			}
			return showOutcome(cmd, d, d.Delivered, func(w io.Writer) { fmt.Fprintln(w, deliveryLine(d)) })
		}),
	}
	cmd.Flags().IntVar(&ttl, "ttl", 0, "hops that the datagram may take (default 15, or more if the lab needs it)")
	return withJSON(cmd)
}

func deliveryLine(d *emu.Delivery) string {
	return strings.Join(d.Path, " → ") + ": " + cmp.Or(d.Failure, "delivered")
}
