package cli

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"emu/cmd/internal/exit"
	"emu/emu"
)

var linkActions = []string{"down", "up", "cut", "set"}

var linkSettings = []setting{
	{"cost", "the link's cost, or auto to follow the delay"},
	{"delay", "one-way delay, such as 20ms, or auto to follow the cost"},
	{"jitter", "how far the delay may vary either way, or none"},
	{"loss", "share of packets lost, such as 1%, or none"},
	{"rate", "speed, such as 10mbit, or none"},
	{"queue", "packets that may wait for the rate limit, or none for the default"},
	{"mtu", "largest packet, in bytes"},
}

func linkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "link A B down|up|cut|set",
		Short: "Break, restore or change a link",
		Long: `Break, restore or change the link between two nodes.

  down  take A's end down; both routers see the carrier go
  cut   drop every packet and keep the carrier, so that only silence tells
  up    undo both
  set   change the settings named by flags; a delay that follows the cost goes on doing so

All parallel links are affected, unless a node names its interface, as A:eth1.
The command does not wait for the routes to follow; emu wait does.`,
		Example:           "  sudo emu link D E cut\n  sudo emu link A B set --cost 5 --loss 1%",
		Args:              cobra.ExactArgs(3),
		ValidArgsFunction: completeNodes(2, linkActions...),
		RunE: func(cmd *cobra.Command, args []string) error {
			a, b, action := args[0], args[1], args[2]
			settings := givenSettings(cmd, linkSettings)
			switch {
			case !slices.Contains(linkActions, action):
				return exit.Usage(fmt.Errorf("%q is not down, up, cut or set", action))
			case action == "set" && len(settings) == 0:
				return exit.Usage(errors.New("set needs a setting, such as --cost 5"))
			case action != "set" && len(settings) > 0:
				return exit.Usage(errors.New("settings go with set"))
			}
			lab, err := openLab(cmd)
			if err != nil {
				return err
			}
			switch action {
			case "down":
				return lab.LinkDown(cmd.Context(), a, b)
			case "up":
				return lab.LinkUp(cmd.Context(), a, b)
			case "cut":
				return lab.LinkCut(cmd.Context(), a, b)
			default:
				return lab.LinkSet(cmd.Context(), a, b, settings)
			}
		},
	}
	return withSettings(cmd, linkSettings)
}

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
