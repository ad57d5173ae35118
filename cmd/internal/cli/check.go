package cli

import (
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"emu/topo"
)

// The plan's JSON is that of `status`, less what only a running lab has.
type (
	planReport struct {
		Name     string        `json:"name"`
		Protocol topo.Protocol `json:"protocol"`
		Nodes    []nodeReport  `json:"nodes"`
		Links    []linkReport  `json:"links"`
		LANs     []lanReport   `json:"lans,omitempty"`
		Split    *splitReport  `json:"split,omitempty"`
	}
	nodeReport struct {
		Name     string         `json:"name"`
		Address  netip.Addr     `json:"address"`
		Address6 netip.Addr     `json:"address6,omitzero"`
		Netns    string         `json:"netns"`
		Host     bool           `json:"host,omitzero"`
		Switch   bool           `json:"switch,omitzero"`
		Manual   bool           `json:"manual,omitzero"`
		Gateway  netip.Addr     `json:"gateway,omitzero"`
		Announce []netip.Prefix `json:"announce,omitempty"`
	}
	lanReport struct {
		Switches []string     `json:"switches"`
		Subnet   netip.Prefix `json:"subnet"`
		Subnet6  netip.Prefix `json:"subnet6,omitzero"`
		Members  []string     `json:"members"`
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
	if !ipv4.IsValid() {
		return "-"
	}
	if ipv6.IsValid() {
		return ipv4.String() + " " + ipv6.String()
	}
	return ipv4.String()
}

func reportPlan(plan *topo.Plan) planReport {
	r := planReport{Name: plan.Name, Protocol: plan.Routing.Protocol, Links: []linkReport{}}
	for _, n := range plan.Nodes {
		r.Nodes = append(r.Nodes, nodeReport{
			Name: n.Name, Address: n.Address, Address6: n.Address6, Netns: n.Netns,
			Host: n.Host, Switch: n.Switch, Manual: n.Manual, Gateway: n.Gateway, Announce: n.Announce,
		})
	}
	for _, l := range plan.Links {
		link := linkReport{Cost: l.Cost, Shaping: l.DescribeShaping()}
		for side, end := range l.Ends {
			link.Ends[side] = endReport{plan.Nodes[end.Node].Name, end.Interface, end.Address}
		}
		r.Links = append(r.Links, link)
	}
	for _, lan := range plan.LANs {
		r.LANs = append(r.LANs, reportLAN(plan, lan))
	}
	return r
}

func reportLAN(plan *topo.Plan, lan topo.LAN) lanReport {
	r := lanReport{Subnet: lan.Subnet, Subnet6: lan.Subnet6, Members: []string{}}
	for _, node := range lan.Switches {
		r.Switches = append(r.Switches, plan.Nodes[node].Name)
	}
	for _, m := range lan.Members {
		r.Members = append(r.Members, plan.Nodes[m.Node].Name)
	}
	return r
}

// role says what a node is, in a few words.
func (n nodeReport) role() string {
	switch {
	case n.Switch:
		return "switch"
	case n.Manual:
		return "addressed by hand"
	case n.Gateway.IsValid():
		return "host, gateway " + n.Gateway.String()
	case n.Host:
		return "host"
	case len(n.Announce) > 0:
		return "router, announces " + strings.Trim(fmt.Sprint(n.Announce), "[]")
	}
	return "router"
}

func printPlannedNodes(w io.Writer, nodes []nodeReport) {
	header := "NODE\tADDRESS\tNAMESPACE"
	row := func(n nodeReport) string {
		return fmt.Sprintf("%s\t%v\t%s", n.Name, addresses(n.Address, n.Address6), n.Netns)
	}
	if !slices.ContainsFunc(nodes, func(n nodeReport) bool { return n.role() != "router" && n.role() != "host" }) {
		table(w, header, nodes, row)
		return
	}
	table(w, header+"\tROLE", nodes, func(n nodeReport) string { return row(n) + "\t" + n.role() })
}

func printPlannedLANs(w io.Writer, lans []lanReport) {
	table(w, "LAN\tSUBNET\tMEMBERS", lans, func(lan lanReport) string {
		subnets := lan.Subnet.String()
		if lan.Subnet6.IsValid() {
			subnets += " " + lan.Subnet6.String()
		}
		return fmt.Sprintf("%s\t%s\t%s", strings.Join(lan.Switches, " "), subnets, strings.Join(lan.Members, " "))
	})
}

func checkCommand() *cobra.Command {
	var machines int
	cmd := withSettings(&cobra.Command{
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
			if cmd.Flags().Changed(machinesFlag) {
				r.Split, err = reportSplit(plan, machines)
				if err != nil {
					return err
				}
			}
			return show(cmd, r, func(w io.Writer) { printPlan(w, r, plan) })
		},
	}, routingSettings)
	cmd.Flags().IntVar(&machines, machinesFlag, 0, "also show how the lab would be spread over `N` machines")
	return withJSON(withFormat(cmd))
}

// describeRouting says how the lab's routes come about.
func describeRouting(plan *topo.Plan) string {
	anyManual := slices.ContainsFunc(plan.Nodes, func(n topo.PlanNode) bool { return n.Manual })
	anyRouting := slices.ContainsFunc(plan.Nodes, func(n topo.PlanNode) bool { return n.Routes() })
	if anyManual && !anyRouting {
		return "routed by hand"
	}
	routing := plan.Routing
	text := fmt.Sprintf("%s every %v", routing.Protocol, routing.Interval)
	if routing.Protocol == topo.RIP {
		text += fmt.Sprintf(", horizon %s, infinity %v", routing.Horizon, routing.Infinity)
	}
	if routing.Multipath {
		text += ", multipath"
	}
	if routing.Packed {
		text += ", packed"
	}
	return text
}

func printPlan(w io.Writer, r planReport, plan *topo.Plan) {
	fmt.Fprintf(w, "%s: %s, %s, %s\n\n", r.Name, plural(len(r.Nodes), "node"), plural(len(r.Links), "link"), describeRouting(plan))
	printPlannedNodes(w, r.Nodes)
	fmt.Fprintln(w)
	if len(r.LANs) > 0 {
		printPlannedLANs(w, r.LANs)
		fmt.Fprintln(w)
	}
	table(w, "LINK\t\tCOST\tSHAPING", r.Links, func(l linkReport) string {
		return fmt.Sprintf("%v\t%v\t%v\t%s", l.Ends[0], l.Ends[1], l.Cost, l.Shaping)
	})
	if r.Split != nil {
		r.Split.print(w)
	}
}
