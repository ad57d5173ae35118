package cli

import (
	"cmp"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"emu/emu"
)

func doctorCommand() *cobra.Command {
	var options emu.Options
	return withJSON(withMachines(&cobra.Command{
		Use:   "doctor",
		Short: "Try what labs need on this machine, and say what to do about what fails",
		Long: `Build and remove small labs, to try namespaces, veth pairs, rates and delays as
this user. Fail if any of those does not work. Also report limits and containers.

With --machines, try a Slurm cluster instead: user namespaces on its machines, and
UDP between them.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			var checks []emu.Check
			if err := emu.Rootless(true); err != nil {
				checks = []emu.Check{{Name: "privilege", Detail: err.Error()}}
			} else if options.Machines != 0 || options.Slurm != nil {
				p := startProgress("starting")
				options.Progress = p.update
				options.Notify = p.say
				checks = emu.DiagnoseMachines(cmd.Context(), options)
				p.stop()
			} else {
				checks = emu.Diagnose(cmd.Context())
			}
			failed := slices.ContainsFunc(checks, func(c emu.Check) bool { return !c.Works && !c.Optional })
			return showOutcome(cmd, checks, !failed, func(w io.Writer) { table(w, "CHECK\tWORKS\tDETAIL", checks, checkRow) })
		},
	}, &options))
}

func checkRow(c emu.Check) string {
	works := "no"
	if c.Works {
		works = "yes"
	}
	// Further lines of the detail stay in its column.
	detail := strings.ReplaceAll(c.Detail, "\n", "\n\t\t")
	return c.Name + "\t" + works + "\t" + cmp.Or(detail, "-")
}
