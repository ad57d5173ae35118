package cli

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"emu/cmd/internal/plain"
	"emu/emu"
)

func partitionCommand() *cobra.Command {
	var heal bool
	cmd := &cobra.Command{
		Use:   "partition GROUP GROUP... | --heal",
		Short: "Cut every link between groups of nodes, or undo that",
		Long: `Cut every link between groups of nodes, in one step. A group is names with commas
between them. A node in no group keeps its links, but a switch goes with the
group that has the most members on it.

--heal undoes all partitions, and leaves other faults as they are.
The command does not wait for the routes to follow; emu wait does.`,
		Example: "  sudo emu partition A,B C,D\n  sudo emu partition --heal",
		Args: func(_ *cobra.Command, args []string) error {
			switch {
			case heal && len(args) > 0:
				return errors.New("--heal takes no groups")
			case !heal && len(args) < 2:
				return errors.New("give two groups or more, as in A,B C,D, or --heal")
			case slices.ContainsFunc(groupsOf(args), func(group []string) bool { return slices.Contains(group, "") }):
				return errors.New("a group has an empty name; write no space beside a comma, as in A,B C,D")
			}
			return nil
		},
		ValidArgsFunction: completeGroups,
		RunE: onLab(func(cmd *cobra.Command, lab *emu.Lab, args []string) error {
			if heal {
				if err := lab.Heal(cmd.Context()); err != nil {
					return err
				}
				return show(cmd, emu.Partition{Links: []string{}}, func(io.Writer) {})
			}
			p, err := lab.Partition(cmd.Context(), groupsOf(args)...)
			if err != nil {
				return err
			}
			if len(p.Through) > 0 {
				fmt.Fprintf(cmd.ErrOrStderr(), "warning: the groups are still joined through nodes that are in none of them: %s\n", plain.Text(strings.Join(p.Through, ", ")))
			}
			return show(cmd, p, func(w io.Writer) {
				fmt.Fprintf(w, "cut %s: %s\n", plural(len(p.Links), "link"), strings.Join(p.Links, ", "))
			})
		}),
	}
	cmd.Flags().BoolVar(&heal, "heal", false, "undo all partitions")
	return withJSON(cmd)
}

func groupsOf(args []string) (groups [][]string) {
	for _, arg := range args {
		groups = append(groups, strings.Split(arg, ","))
	}
	return groups
}

// completeGroups offers each node that is not named yet, after the last comma typed.
func completeGroups(cmd *cobra.Command, args []string, typed string) (words []string, _ cobra.ShellCompDirective) {
	before := typed[:strings.LastIndex(typed, ",")+1]
	named := append(slices.Concat(groupsOf(args)...), strings.Split(before, ",")...)
	for _, node := range completionPlan(cmd).Nodes {
		if !slices.Contains(named, node.Name) {
			words = append(words, before+node.Name)
		}
	}
	return words, cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace
}
