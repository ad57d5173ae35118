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
	return withJSON(&cobra.Command{
		Use:   "doctor",
		Short: "Try what labs need on this machine, and say what to do about what fails",
		Long: `Build and remove small labs, to try namespaces, veth pairs, rates and delays as
this user. Fail if any of those does not work. Also report limits and containers.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			var checks []emu.Check
			if err := emu.Rootless(true); err != nil {
				checks = []emu.Check{{Name: "privilege", Detail: err.Error()}}
			} else {
				checks = emu.Diagnose(cmd.Context())
			}
			return cmp.Or(show(cmd, checks, func(w io.Writer) {
				table(w, "CHECK\tWORKS\tDETAIL", checks, func(c emu.Check) string {
					return c.Name + "\t" + map[bool]string{true: "yes", false: "no"}[c.Works] + "\t" + cmp.Or(strings.ReplaceAll(c.Detail, "\n", "\n\t\t"), "-")
				})
			}), failUnless(!slices.ContainsFunc(checks, func(c emu.Check) bool { return !c.Works && !c.Optional })))
		},
	})
}
