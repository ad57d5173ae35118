package cli

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	"emu/cmd/internal/exit"
	"emu/topo"
)

func printTopology(cmd *cobra.Command, t *topo.Topology) error {
	if _, err := planOf(cmd, t); err != nil {
		return err
	}
	return t.WriteYAML(cmd.OutOrStdout())
}

func convertCommand() *cobra.Command {
	return withFormat(withSettings(&cobra.Command{
		Use:   "convert FILE",
		Short: "Print a topology of any format as emu's YAML",
		Long: `Print a topology as emu's YAML. FILE may be GraphML, GML, DOT, JSON, CSV, a list
of links, SNDlib, containerlab, netlab or a course's format; its content tells
which, unless --format does.`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			t, err := loadTopology(cmd, args)
			if err != nil {
				return err
			}
			return printTopology(cmd, t)
		},
	}, routingSettings))
}

func genCommand() *cobra.Command {
	var seed uint64
	cmd := &cobra.Command{
		Use:   "gen SHAPE SIZE",
		Short: "Print a topology of a regular or random shape",
		Long: "Print a topology of one of these shapes: " + strings.Join(topo.Shapes(), ", ") + `.
SIZE is the number of nodes; for a grid it is WxH or one side, and for a
fat-tree the ports of a switch.`,
		Example:   "  emu gen ring 8 | sudo emu up -\n  emu gen grid 40x25 --cost-unit 0 > large.yaml",
		Args:      cobra.ExactArgs(2),
		ValidArgs: topo.Shapes(),
		RunE: func(cmd *cobra.Command, args []string) error {
			t, err := topo.Generate(args[0], args[1], seed)
			if err != nil {
				return exit.Usage(err)
			}
			t.Name = cmp.Or(labFlag(cmd), t.Name)
			if err := t.SetRouting(givenSettings(cmd, routingSettings)); err != nil {
				return err
			}
			return printTopology(cmd, t)
		},
	}
	cmd.Flags().Uint64Var(&seed, "seed", 1, "chooses the random graph")
	return withSettings(cmd, routingSettings)
}
