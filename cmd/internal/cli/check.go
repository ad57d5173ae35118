package cli

import (
	"cmp"
	"fmt"
	"io"
	"net/netip"

	"github.com/spf13/cobra"

	"emu/topo"
)

const defaultTopology = "topology.yaml"

// setting is a key of the topology file that is also a flag.
type setting struct{ key, help string }

var routingSettings = []setting{
	{"protocol", "babel or rip"},
	{"interval", "hello or update period, such as 1s"},
	{"horizon", "for rip: none, split-horizon or poisoned-reverse"},
	{"infinity", "for rip: the distance that means unreachable"},
	{"cost-unit", "the one-way delay that a cost of 1 stands for, or 0"},
}

func withSettings(cmd *cobra.Command, settings []setting) *cobra.Command {
	cmd.Flags().SortFlags = false
	for _, s := range settings {
		cmd.Flags().String(s.key, "", s.help)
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

// loadTopology reads the file in args, or the default one, and lets flags
// override its name and its routing.
func loadTopology(cmd *cobra.Command, args []string) (*topo.Topology, error) {
	path := defaultTopology
	if len(args) > 0 {
		path = args[0]
	}
	t, err := topo.Load(path)
	if err != nil {
		return nil, err
	}
	t.Name = cmp.Or(labFlag(cmd), t.Name)
	return t, t.SetRouting(givenSettings(cmd, routingSettings))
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
		Name     string     `json:"name"`
		Address  netip.Addr `json:"address"`
		Address6 netip.Addr `json:"address6,omitzero"`
		Netns    string     `json:"netns"`
		Host     bool       `json:"host,omitzero"`
	}
	linkReport struct {
		Ends    [2]endReport `json:"ends"`
		Cost    topo.Cost    `json:"cost"`
		Shaping string       `json:"shaping,omitempty"`
	}
	endReport struct {
		Node      string     `json:"node"`
		Interface string     `json:"interface"`
		Address   netip.Addr `json:"address,omitzero"`
	}
)

func (e endReport) String() string {
	if e.Address.IsValid() {
		return fmt.Sprintf("%s:%s %v", e.Node, e.Interface, e.Address)
	}
	return e.Node + ":" + e.Interface
}

func addresses(ipv4, ipv6 netip.Addr) string {
	if ipv6.IsValid() {
		return ipv4.String() + " " + ipv6.String()
	}
	return ipv4.String()
}

func reportPlan(plan *topo.Plan) planReport {
	r := planReport{Name: plan.Name, Protocol: plan.Routing.Protocol, Links: []linkReport{}}
	for _, n := range plan.Nodes {
		r.Nodes = append(r.Nodes, nodeReport{n.Name, n.Address, n.Address6, n.Netns, n.Host})
	}
	for _, l := range plan.Links {
		link := linkReport{Cost: l.Cost, Shaping: l.Shaping.String()}
		for side, end := range l.Ends {
			link.Ends[side] = endReport{plan.Nodes[end.Node].Name, end.Interface, end.Address}
		}
		r.Links = append(r.Links, link)
	}
	return r
}

func checkCommand() *cobra.Command {
	return withJSON(withSettings(&cobra.Command{
		Use:   "check [FILE]",
		Short: "Validate a topology and print its plan",
		Long:  "Validate a topology (default topology.yaml, or - for standard input) and print\nthe namespaces, addresses, interfaces and shaping that `up` would make.",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			t, err := loadTopology(cmd, args)
			if err != nil {
				return err
			}
			plan, err := planOf(cmd, t)
			if err != nil {
				return err
			}
			r := reportPlan(plan)
			return show(cmd, r, func(w io.Writer) { printPlan(w, r, plan.Routing) })
		},
	}, routingSettings))
}

func printPlan(w io.Writer, r planReport, routing topo.Routing) {
	fmt.Fprintf(w, "%s: %s, %s, %s every %v", r.Name, plural(len(r.Nodes), "node"), plural(len(r.Links), "link"), r.Protocol, routing.Interval)
	if r.Protocol == topo.RIP {
		fmt.Fprintf(w, ", horizon %s, infinity %v", routing.Horizon, routing.Infinity)
	}
	fmt.Fprint(w, "\n\n")
	table(w, "NODE\tADDRESS\tNAMESPACE", r.Nodes, func(n nodeReport) string {
		return fmt.Sprintf("%s\t%v\t%s", n.Name, addresses(n.Address, n.Address6), n.Netns)
	})
	fmt.Fprintln(w)
	table(w, "LINK\t\tCOST\tSHAPING", r.Links, func(l linkReport) string {
		return fmt.Sprintf("%v\t%v\t%v\t%s", l.Ends[0], l.Ends[1], l.Cost, l.Shaping)
	})
}
