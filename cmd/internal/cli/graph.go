package cli

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"emu/cmd/internal/exit"
	"emu/cmd/internal/picture"
	"emu/emu"
	"emu/topo"
)

var graphFormats = map[string]func(*picture.Scene, io.Writer){
	"svg": (*picture.Scene).SVG, "dot": (*picture.Scene).DOT, "mermaid": (*picture.Scene).Mermaid,
}

func graphCommand() *cobra.Command {
	format := "svg"
	var path []string
	second := -1 // where the second node of --path is among the arguments
	cmd := &cobra.Command{
		Use:   "graph [FILE]",
		Short: "Draw a topology, or the running lab with its faults",
		Long: `Draw FILE, or else the running lab with its faults, on standard output. --path
marks the best route in a file, and the kernel's route in a lab.`,
		Example: "  emu graph topology.yaml > topology.svg\n  sudo emu graph --path E A --format mermaid",
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			// A flag takes one word, so in `--path A B` the parser leaves B as an argument.
			if len(path) == 1 && second < len(args) {
				path = append(path, args[second])
				args = slices.Delete(args, second, second+1)
			}
			switch {
			case len(args) == 0 && topologyFormat(cmd) != "":
				return exit.Usage(fmt.Errorf("format %q is not svg, dot or mermaid, and there is no file to read in it", topologyFormat(cmd)))
			case second >= 0 && len(path) != 2:
				return exit.Usage(errors.New("--path takes two nodes"))
			case len(args) > 1:
				return exit.Usage(errors.New("give one file"))
			}
			var scene *picture.Scene
			if len(args) == 0 {
				scene, err = drawLab(cmd, path)
			} else {
				scene, err = drawFile(cmd, args, path)
			}
			if err != nil {
				return err
			}
			return show(cmd, scene, func(w io.Writer) { graphFormats[format](scene, w) })
		},
	}
	cmd.Flags().Var(&formatFlag{picture: &format}, "format", "draw as svg (the default), dot or mermaid, or read FILE in a format that convert takes; repeat it for both")
	completeFlag(cmd, "format", append([]string{"svg", "dot", "mermaid"}, topo.Formats()...)...)
	cmd.Flags().Func("path", "mark the route between two nodes: `A B`", func(text string) error {
		path = strings.Fields(strings.ReplaceAll(text, ",", " "))
		second = cmd.Flags().NArg()
		return nil
	})
	return cmd
}

func drawFile(cmd *cobra.Command, args, path []string) (*picture.Scene, error) {
	t, err := loadTopology(cmd, args)
	if err != nil {
		return nil, err
	}
	plan, err := planOf(cmd, t)
	if err != nil {
		return nil, err
	}
	scene := picture.New(plan)
	paths := plan.Paths(nil)
	err = markPath(cmd, scene, plan, path, func(from, to int) []emu.Hop { return plannedHops(plan, paths, from, to) })
	return scene, err
}

// plannedHops returns the hops that a node would use in a healthy lab.
func plannedHops(plan *topo.Plan, paths *topo.Paths, from, to int) (hops []emu.Hop) {
	best := paths.NextHops(from, to)
	if gateway := plan.Nodes[from].Gateway; gateway.IsValid() && len(best) > 0 && best[0].Node != to {
		best = slices.DeleteFunc(paths.Neighbours(from), func(hop topo.Hop) bool {
			ends := plan.Links[hop.Arrival].Ends
			return ends[0].Address != gateway && ends[1].Address != gateway
		})
	}
	for _, hop := range best {
		hops = append(hops, emu.Hop{Link: hop.Link, Node: hop.Node})
		if !plan.Routing.Multipath {
			break
		}
	}
	return hops
}

// markPath highlights the route between the two nodes of path, if there are any.
// next returns the hops among which one node shares its packets for another.
func markPath(cmd *cobra.Command, scene *picture.Scene, plan *topo.Plan, path []string, next func(from, to int) []emu.Hop) error {
	if len(path) == 0 {
		return nil
	}
	var ends [2]int
	for i, name := range path {
		ends[i] = slices.IndexFunc(plan.Nodes, func(n topo.PlanNode) bool { return n.Name == name })
		if ends[i] < 0 {
			return fmt.Errorf("%s has no node %q", plan.Name, name)
		}
		if plan.Nodes[ends[i]].Switch {
			return fmt.Errorf("%s is a switch, and no route begins or ends there; name one of its members", name)
		}
	}
	from, to := ends[0], ends[1]
	for _, end := range scene.MarkRoute(from, to, func(node int) []emu.Hop { return next(node, to) }) {
		cmd.PrintErrf("warning: the route from %s to %s gets no further than %s\n", path[0], path[1], plan.Nodes[end].Name)
	}
	return nil
}
