package cli

import (
	"cmp"

	"github.com/spf13/cobra"

	"emu/cmd/internal/plain"
	"emu/topo"
)

const defaultTopology = "topology.yaml"

const scriptsFlag = "run-scripts"

func withScripts(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().Bool(scriptsFlag, false, "let the machines of a Kathará or Netkit lab run its startup scripts")
	return cmd
}

// loadTopology reads the file in args, or the default one, and lets flags
// override its name and its routing.
func loadTopology(cmd *cobra.Command, args []string) (*topo.Topology, error) {
	path := defaultTopology
	if len(args) > 0 {
		path = args[0]
	}
	t, err := topo.LoadAs(path, topologyFormat(cmd))
	if err != nil {
		return nil, err
	}
	if allowed, _ := cmd.Flags().GetBool(scriptsFlag); allowed { // a command without the flag allows none
		t.AllowScripts()
	}
	t.Name = cmp.Or(labFlag(cmd), t.Name)
	if err := t.SetRouting(givenSettings(cmd, routingSettings)); err != nil {
		return nil, err
	}
	return t, nil
}

// planOf compiles a topology, and prints its warnings.
func planOf(cmd *cobra.Command, t *topo.Topology) (*topo.Plan, error) {
	plan, err := t.Plan(nil)
	if err != nil {
		return nil, err
	}
	for _, warning := range plan.Warnings {
		cmd.PrintErrln("warning:", plain.Text(warning))
	}
	return plan, nil
}
