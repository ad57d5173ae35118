package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"emu/cmd/internal/exit"
	"emu/emu"
	"emu/topo"
)

func upCommand() *cobra.Command {
	var options emu.Options
	cmd := &cobra.Command{
		Use:   "up [FILE]",
		Short: "Build a lab, and return once it has converged",
		Long: `Build the lab in FILE (default topology.yaml, or - for standard input), return
once its routes are right and its nodes ready, and leave it running. --lab gives
it another name.

On a running lab, change only what differs from the file. That also undoes
faults and repairs damage. If up fails or is interrupted, it undoes its work.`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			began := time.Now()
			if err := emu.Rootless(true); err != nil {
				return err
			}
			t, err := loadTopology(cmd, args)
			if err != nil {
				return err
			}
			p := startProgress("starting")
			options.Progress = p.update
			options.Notify = p.say
			lab, err := emu.Up(cmd.Context(), t, options)
			p.stop()
			if err != nil {
				return err
			}
			if wantsJSON(cmd) {
				return showStatus(cmd, lab, nil)
			}
			outcome, caveat := upOutcome(t, options)
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s is up: %s, %s, %s in %v%s\n", lab.Name(),
				plural(len(t.Nodes), "node"), plural(len(t.Links), "link"), outcome, time.Since(began).Round(time.Millisecond), caveat)
			return err
		},
	}
	cmd.Flags().DurationVar(&options.Timeout, "timeout", 0, "give up if the lab has not converged by then (default: suits the lab)")
	cmd.Flags().BoolVar(&options.NoWait, "no-wait", false, "return as soon as the daemons are running")
	cmd.Flags().BoolVar(&options.Pull, "pull", false, "first fetch the images that the container engine lacks")
	return withJSON(withFormat(withMachines(withSettings(cmd, routingSettings), &options)))
}

// upOutcome says how much a successful up has checked.
func upOutcome(t *topo.Topology, options emu.Options) (outcome, caveat string) {
	switch {
	case t.Routing.Expect == topo.ExpectNone:
		return "started", caveats[topo.ExpectNone]
	case options.NoWait || slices.ContainsFunc(t.Nodes, func(n topo.Node) bool { return n.NoDaemon && len(n.Run) == 0 }):
		return "started", ""
	}
	return "converged", caveats[t.Routing.Expect]
}

func downCommand() *cobra.Command {
	var all bool
	cmd := &cobra.Command{
		Use:               "down [NAME]",
		Short:             "Remove all that a lab made",
		Long:              "Remove a lab's namespaces, processes and files. The topology file is not needed.",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: completeLabs,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			name := labFlag(cmd)
			twoNames := len(args) > 0 && name != "" && name != args[0]
			if len(args) > 0 {
				name = args[0]
			}
			if twoNames || all && (len(args) > 0 || name != "") {
				return exit.Usage(errors.New("give one name, or --all"))
			}
			names := []string{cmp.Or(name, os.Getenv("EMU_LAB"))}
			if all {
				names, err = labNames()
			}
			for _, name := range names {
				err = errors.Join(err, down(cmd, name))
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&all, "all", false, "remove every lab")
	return cmd
}

func down(cmd *cobra.Command, name string) error {
	if err := emu.Rootless(false); err != nil {
		return err
	}
	lab, err := emu.Open(name)
	if err != nil {
		return err
	}
	p := startProgress("removing " + lab.Name())
	err = lab.Down(cmd.Context())
	p.stop()
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), lab.Name(), "is down")
	return err
}
