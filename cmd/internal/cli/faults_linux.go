package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"emu/emu"
)

func nodeCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "node NODE stop|start",
		Short: "Power a router off or on",
		Long: `Power a router off or on. A stopped router keeps its carriers and drops every
packet, so its neighbours learn of it from the silence. start also restarts a
daemon that was killed.`,
		Args: cobra.MatchAll(cobra.ExactArgs(2), func(_ *cobra.Command, args []string) error {
			if args[1] != "stop" && args[1] != "start" {
				return fmt.Errorf("%q is not stop or start", args[1])
			}
			return nil
		}),
		ValidArgsFunction: completeNodes(1, "stop", "start"),
		RunE: onLab(func(cmd *cobra.Command, lab *emu.Lab, args []string) error {
			if args[1] == "stop" {
				return lab.NodeStop(cmd.Context(), args[0])
			}
			return lab.NodeStart(cmd.Context(), args[0])
		}),
	}
}
