package cli

import (
	"cmp"
	"os"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"emu/cmd/internal/exit"
	"emu/emu"
	"emu/topo"
)

func execCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "exec NODE [--] [COMMAND...]",
		Short: "Run a command, or a shell, inside a node",
		Long: `Run a command inside a node, or $SHELL if there is none, and pass on its exit
status. It has the node's network, host name and /etc, and the host's other
files. emu down ends whatever was started this way.`,
		Example: "  sudo emu exec E ping -c 3 A\n  sudo emu exec D -- ip link set to-E down",
		Args:    cobra.MinimumNArgs(1),
		ValidArgsFunction: func(cmd *cobra.Command, args []string, word string) ([]string, cobra.ShellCompDirective) {
			if len(args) > 0 {
				return nil, cobra.ShellCompDirectiveDefault
			}
			return completeNodes(1)(cmd, args, word)
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			// Parsing stopped at the node, but emu's flags may follow it too.
			if err := cmd.Flags().Parse(args[1:]); err != nil {
				return exit.Usage(err)
			}
			lab, err := openLab(cmd)
			if err != nil {
				return err
			}
			node, command := args[0], cmd.Flags().Args()
			if len(command) == 0 {
				command = []string{shellOf(lab, node)}
			}
			inside := lab.Command(cmd.Context(), node, command[0], command[1:]...)
			if inside.Err != nil {
				return inside.Err
			}
			// Becoming the command hands it the terminal, signals and exit status.
			return syscall.Exec(inside.Path, inside.Args, inside.Env)
		},
	}
	cmd.Flags().SetInterspersed(false)
	return cmd
}

// shellOf is the user's shell, except in a container, whose image may lack that.
func shellOf(lab *emu.Lab, node string) string {
	isContainer := func(n topo.PlanNode) bool { return n.Name == node && n.Container != nil }
	plan, err := lab.Plan()
	if err == nil && slices.ContainsFunc(plan.Nodes, isContainer) {
		return "/bin/sh"
	}
	return cmp.Or(os.Getenv("SHELL"), "/bin/sh")
}
