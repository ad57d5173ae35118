package cli

import (
	"fmt"
	"io"
	"net/netip"

	"github.com/spf13/cobra"

	"emu/topo"
)

const defaultTopology = "topology.yaml"

// loadTopology reads the file in args, or the default one. --lab renames it.
func loadTopology(cmd *cobra.Command, args []string) (*topo.Topology, error) {
	path := defaultTopology
	if len(args) > 0 {
		path = args[0]
	}
	t, err := topo.Load(path)
	if err == nil && labFlag(cmd) != "" {
		t.Name = labFlag(cmd)
	}
	return t, err
}

// The plan's JSON is that of `status`, less what only a running lab has.
type (
	planReport struct {
		Name     string        `json:"name"`
		Protocol topo.Protocol `json:"protocol"`
		Nodes    []nodeReport  `json:"nodes"`
		Links    []linkReport  `json:"links"`
	}
	nodeReport struct {
		Name    string     `json:"name"`
		Address netip.Addr `json:"address"`
		Netns   string     `json:"netns"`
	}
	linkReport struct {
		Ends    [2]endReport `json:"ends"`
		Cost    topo.Cost    `json:"cost"`
		Shaping string       `json:"shaping,omitempty"`
	}
	endReport struct {
		Node      string `json:"node"`
		Interface string `json:"interface"`
	}
)

func reportPlan(plan *topo.Plan) planReport {
	r := planReport{Name: plan.Name, Protocol: plan.Routing.Protocol, Links: []linkReport{}}
	for _, n := range plan.Nodes {
		r.Nodes = append(r.Nodes, nodeReport{n.Name, n.Address, n.Netns})
	}
	for _, l := range plan.Links {
		link := linkReport{Cost: l.Cost, Shaping: l.Shaping.String()}
		for side, end := range l.Ends {
			link.Ends[side] = endReport{plan.Nodes[end.Node].Name, end.Interface}
		}
		r.Links = append(r.Links, link)
	}
	return r
}

func checkCommand() *cobra.Command {
	return withJSON(&cobra.Command{
		Use:   "check [FILE]",
		Short: "Validate a topology and print its plan",
		Long:  "Validate a topology (default topology.yaml, or - for standard input) and print\nthe namespaces, addresses, interfaces and shaping that `up` would make.",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			t, err := loadTopology(cmd, args)
			if err != nil {
				return err
			}
			plan, err := t.Plan(nil)
			if err != nil {
				return err
			}
			for _, warning := range plan.Warnings {
				cmd.PrintErrln("warning:", warning)
			}
			r := reportPlan(plan)
			return show(cmd, r, func(w io.Writer) {
				fmt.Fprintf(w, "%s: %s, %s, %s every %v\n\n", r.Name, plural(len(r.Nodes), "node"), plural(len(r.Links), "link"), r.Protocol, plan.Routing.Interval)
				table(w, "NODE\tADDRESS\tNAMESPACE", r.Nodes, func(n nodeReport) string {
					return fmt.Sprintf("%s\t%v\t%s", n.Name, n.Address, n.Netns)
				})
				fmt.Fprintln(w)
				table(w, "LINK\t\tCOST\tSHAPING", r.Links, func(l linkReport) string {
					return fmt.Sprintf("%s:%s\t%s:%s\t%v\t%s", l.Ends[0].Node, l.Ends[0].Interface, l.Ends[1].Node, l.Ends[1].Interface, l.Cost, l.Shaping)
				})
			})
		},
	})
}
