package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"emu/cmd/internal/plain"
	"emu/emu"
	"emu/topo"
)

type labReport struct {
	Name  string `json:"name"`
	Nodes int    `json:"nodes"`
	Links int    `json:"links"`
	// Error is set for a lab whose state cannot be read.
	Error string `json:"error,omitempty"`
}

func lsCommand() *cobra.Command {
	return withJSON(&cobra.Command{
		Use:   "ls",
		Short: "List the running labs",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			names, err := labNames()
			if err != nil {
				return err
			}
			var labs []labReport
			for _, name := range names {
				lab, err := emu.Open(name)
				if err != nil {
					continue // taken down just now
				}
				plan, err := lab.Plan()
				switch {
				case errors.Is(err, emu.ErrNoLab):
					labs = append(labs, labReport{Name: name, Error: "not built yet"})
				case err != nil:
					labs = append(labs, labReport{Name: name, Error: err.Error()})
				default:
					labs = append(labs, labReport{Name: name, Nodes: len(plan.Nodes), Links: len(plan.Links)})
				}
			}
			return show(cmd, list(labs), func(w io.Writer) {
				table(w, "LAB\tNODES\tLINKS", labs, func(l labReport) string { return fmt.Sprintf("%s\t%d\t%d\t%s", l.Name, l.Nodes, l.Links, l.Error) })
			})
		},
	})
}

func statusCommand() *cobra.Command {
	return withJSON(&cobra.Command{
		Use:   "status",
		Short: "Show a lab's nodes and links, and whether it has converged",
		Args:  cobra.NoArgs,
		RunE:  onLab(showStatus),
	})
}

func showStatus(cmd *cobra.Command, lab *emu.Lab, _ []string) error {
	s, err := lab.Status(cmd.Context())
	if err != nil {
		return err
	}
	return show(cmd, s, func(w io.Writer) { printStatus(w, s) })
}

func printStatus(w io.Writer, s *emu.Status) {
	if s.Cluster != nil && s.Cluster.Job == "" {
		printQueued(w, s)
		return
	}
	where := "NAMESPACE"
	if s.Cluster != nil {
		where = "MACHINE"
	}
	table(w, "NODE\tADDRESS\t"+where+"\tPID\tSTATE", s.Nodes, nodeRow)
	fmt.Fprintln(w)
	table(w, "LINK\t\tCOST\tSTATE\tSHAPING", s.Links, func(l emu.LinkStatus) string {
		return fmt.Sprintf("%v\t%v\t%v\t%s\t%s", endText(l.Ends[0]), endText(l.Ends[1]), l.Cost, linkStateText(l), l.Shaping)
	})
	if s.Cluster != nil {
		printCluster(w, s.Cluster)
	}
	protocol := string(s.Protocol)
	routes := func(n emu.NodeStatus) bool { return n.Kind == emu.RouterNode && !n.Manual }
	if s.Expect == topo.ExpectNone && !slices.ContainsFunc(s.Nodes, routes) {
		protocol = "the nodes' own"
	}
	if s.Packed {
		protocol += ", packed"
	}
	fmt.Fprintf(w, "\nprotocol: %s\nshaper: %s", protocol, s.Shaper)
	if r := s.Relay; r != nil {
		fmt.Fprintf(w, " (%s forwarded, %d late, %d dropped)", plural(int(r.Forwarded), "frame"), r.Late, r.Dropped)
		if r.Strained() {
			fmt.Fprintf(w, "\nwarning: the relay has not kept up, and has been up to %s late.\n"+
				"         That is this machine's limit, and no part of the emulated network.", emu.Milliseconds(r.MaxLag))
		}
	}
	switch {
	case !s.Converged:
		fmt.Fprintf(w, "\n%v\n", &emu.ConvergenceError{Problems: s.Problems, Count: s.ProblemCount})
	case s.Expect == topo.ExpectNone:
		fmt.Fprintf(w, "\n%s is intact%s\n", s.Name, caveats[s.Expect])
	default:
		fmt.Fprintf(w, "\n%s has converged%s\n", s.Name, caveats[s.Expect])
	}
}

// caveats end a good verdict that demanded less than the shortest paths.
var caveats = map[topo.Demand]string{
	topo.ExpectReachable: "; any path without a loop was accepted (expect: reachable)",
	topo.ExpectNone:      "; routes were not judged (expect: none)",
}

func endText(end emu.LinkEnd) string {
	return endReport{Node: end.Node, Interface: end.Interface, Address: end.Address}.String()
}

func linkStateText(l emu.LinkStatus) string {
	text := string(l.State)
	for side, end := range l.Ends {
		far := l.Ends[1-side]
		if l.State == emu.LinkCut && end.Cut && !far.Cut {
			text += fmt.Sprintf(" from %s to %s", end.Node, far.Node)
		}
		if l.Up && end.Port != "" && end.Port != "forwarding" {
			text += fmt.Sprintf(" (%s at %s)", end.Port, end.Node)
		}
	}
	return text
}

func nodeRow(n emu.NodeStatus) string {
	pid, state := "-", string(n.State)
	if n.PID != 0 {
		pid = strconv.Itoa(n.PID)
	}
	switch {
	case n.Guest != "" && n.State == emu.NodeMissing:
		state += fmt.Sprintf(" (guest: %s is gone; `emu detach %s` removes it)", plain.Text(n.Guest), n.Name)
	case n.Guest != "":
		state += " (guest: " + plain.Text(n.Guest) + ")"
	case n.Manual:
		state += " (manual " + string(n.Kind) + ")"
	case n.Kind != emu.RouterNode:
		state += " (" + string(n.Kind) + ")"
	}
	if c := n.Container; c != nil && !c.Running {
		state += " (container not running)"
	}
	if p := n.Program; p != nil && p.State != emu.ProgramRunning {
		state += fmt.Sprintf(" (program %v)", p)
	}
	if n.Malformed+n.OffLink+n.OverLimit > 0 {
		state += fmt.Sprintf(" (ignored: %d malformed, %d off-link, %d over a limit)", n.Malformed, n.OffLink, n.OverLimit)
	}
	return fmt.Sprintf("%s\t%v\t%s\t%s\t%s", n.Name, addresses(n.Address, n.Address6), cmp.Or(n.Machine, n.Netns), pid, state)
}
