package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"emu/emu"
)

var nodeActions = map[string]func(*emu.Lab, context.Context, string) error{
	"stop": (*emu.Lab).NodeStop, "start": (*emu.Lab).NodeStart, "restart": (*emu.Lab).NodeRestart,
}

func nodeCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "node NODE stop|start|restart",
		Short: "Power a node off or on, or restart it",
		Long: `Power a node off or on. A stopped router keeps its carriers and drops every
packet, so its neighbours learn of it from the silence. start also restarts a
daemon that was killed. restart is stop and start in one, and so runs the node's
program again. Both wait until the node is ready, if its topology says how to tell.`,
		Args: cobra.MatchAll(cobra.ExactArgs(2), func(_ *cobra.Command, args []string) error {
			if nodeActions[args[1]] == nil {
				return fmt.Errorf("%q is not stop, start or restart", args[1])
			}
			return nil
		}),
		ValidArgsFunction: completeNodes(1, "stop", "start", "restart"),
		RunE: onLab(func(cmd *cobra.Command, lab *emu.Lab, args []string) error {
			return nodeActions[args[1]](lab, cmd.Context(), args[0])
		}),
	}
}
