package cli

import (
	"os"
	"path/filepath"
	"runtime/debug"

	"github.com/spf13/cobra"

	"emu/cmd/internal/exit"
)

// The groups of `emu help`.
const (
	groupLabs   = "labs"
	groupLook   = "look"
	groupFaults = "faults"
	groupFiles  = "files"
)

// Emu runs the command line and returns the exit status.
func Emu() int {
	if variant := simVariant(filepath.Base(os.Args[0])); variant != nil {
		return exit.Run(variant)
	}
	debug.SetGCPercent(400) // the netlink library allocates a large buffer for each reply
	return exit.Run(Root())
}

// Root returns the tree of commands.
func Root() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:     "emu",
		Version: thisBuild().String(),
		Short:   "A network emulator that knows when its routes are right",
		Long: `emu turns a topology file into a real network on this machine: a namespace and
a routing daemon for each router, and a shaped veth pair for each link.

A command acts on --lab NAME, else on $EMU_LAB, else on the only running lab.
The exit status is 0 for done, 1 for failed and 2 for wrong usage.`,
		Example: `  sudo emu up topology.yaml
  sudo emu trace E A
  sudo emu link D E down
  sudo emu down`,
	}
	root.PersistentFlags().String("lab", "", "the lab's `name`")
	addLabCommands(root)
	addGroup(root, groupFiles, "Files (no privilege needed):",
		withScripts(checkCommand()), simCommand(), withScripts(convertCommand()), genCommand(), withScripts(graphCommand()))
	root.AddCommand(versionCommand())
	return root
}

func addGroup(root *cobra.Command, id, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: id, Title: title})
	for _, cmd := range commands {
		cmd.GroupID = id
		root.AddCommand(cmd)
	}
}

func labFlag(cmd *cobra.Command) string { return cmd.Flag("lab").Value.String() }
