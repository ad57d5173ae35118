package cli

import (
	"cmp"
	"errors"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"emu/emu"
	"emu/topo"
)

func addLabCommands(root *cobra.Command) {
	addGroup(root, groupLabs, "Labs:",
		withScripts(upCommand()), downCommand(), lsCommand(), statusCommand(), waitCommand(),
		attachCommand(), detachCommand(), testCommand(), compareCommand(), gradeCommand(), doctorCommand())
	addGroup(root, groupLook, "Looking inside:",
		routesCommand(), pingCommand(), traceCommand(), sendCommand(), throughputCommand(), forwardCommand(),
		execCommand(), consoleCommand(), eventsCommand(), logsCommand(), captureCommand(), webCommand())
	addGroup(root, groupFaults, "Faults:", linkCommand(), nodeCommand(), partitionCommand())
	completeFlagWith(root, "lab", completeLabs)
}

func chosenLab(cmd *cobra.Command) string { return cmp.Or(labFlag(cmd), os.Getenv("EMU_LAB")) }

// openLab finds the chosen lab. For an ordinary user, emu.Rootless starts the whole
// command again, so call this or labNames before any input is read or output written.
func openLab(cmd *cobra.Command) (*emu.Lab, error) {
	if err := emu.Rootless(false); err != nil {
		return nil, err
	}
	return emu.Open(chosenLab(cmd))
}

func labNames() ([]string, error) {
	err := emu.Rootless(false)
	if errors.Is(err, emu.ErrNoLab) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return emu.Labs()
}

// onLab adapts a command that acts on the chosen lab.
func onLab(run func(cmd *cobra.Command, lab *emu.Lab, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		lab, err := openLab(cmd)
		if err != nil {
			return err
		}
		return run(cmd, lab, args)
	}
}

func completeLabs(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	names, _ := labNames()
	return names, cobra.ShellCompDirectiveNoFileComp
}

// completionPlan is the running lab's plan. A shell completes `sudo emu`
// without privilege, and then the topology in the current folder must serve.
func completionPlan(cmd *cobra.Command) *topo.Plan {
	if lab, err := openLab(cmd); err == nil {
		if plan, err := lab.Plan(); err == nil {
			return plan
		}
	}
	if t, err := topo.Load(defaultTopology); err == nil {
		if plan, err := t.Plan(nil); err == nil {
			return plan
		}
	}
	return &topo.Plan{}
}

// completeNodes offers node names for the first count arguments, then words.
func completeNodes(count int, words ...string) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, _ string) (names []string, _ cobra.ShellCompDirective) {
		if len(args) == count {
			names = words
		} else if len(args) < count {
			for _, node := range completionPlan(cmd).Nodes {
				if !slices.Contains(args, node.Name) {
					names = append(names, node.Name)
				}
			}
		}
		return names, cobra.ShellCompDirectiveNoFileComp
	}
}
