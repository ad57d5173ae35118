package cli

import "github.com/spf13/cobra"

// setting is a key of the topology file that is also a flag.
type setting struct{ key, help string }

var routingSettings = []setting{
	{"protocol", "babel, rip or ospf"},
	{"daemon", "for every router that emu configures: dvd, bird, frr or babeld"},
	{"expect", "what the verdict demands: shortest, reachable or none"},
	{"interval", "hello or update period, such as 1s"},
	{"multipath", "keep all equal-cost next hops"},
	{"packed", "run the routers in a few processes, for the largest labs"},
	{"horizon", "for rip: none, split-horizon or poisoned-reverse"},
	{"infinity", "for rip: the distance that means unreachable"},
	{"cost-unit", "the one-way delay that a cost of 1 stands for, or 0"},
}

// withSettings gives a command a flag for each of settings.
func withSettings(cmd *cobra.Command, settings []setting) *cobra.Command {
	cmd.Flags().SortFlags = false
	for _, s := range settings {
		cmd.Flags().String(s.key, "", s.help)
		if s.key != "trace" { // which is a file
			completeFlag(cmd, s.key, settingValues[s.key]...)
		}
		if s.key == "multipath" || s.key == "packed" {
			cmd.Flag(s.key).NoOptDefVal = "true"
		}
	}
	return cmd
}

// givenSettings returns those of settings that are on the command line.
func givenSettings(cmd *cobra.Command, settings []setting) map[string]string {
	given := map[string]string{}
	for _, s := range settings {
		if cmd.Flags().Changed(s.key) {
			given[s.key] = cmd.Flag(s.key).Value.String()
		}
	}
	return given
}
