package verdict

import (
	"fmt"

	"emu/emu/internal/spec"
	"emu/topo"
)

func (o *Observation) portState(end topo.End) spec.PortState {
	return o.Observed.Nodes[end.Node].Interfaces[end.Index].Port
}

// forwards reports whether a link is alive, and no switch at its ends holds frames back.
func (o *Observation) forwards(link int) bool {
	for _, end := range o.Links[link].Ends {
		if o.Nodes[end.Node].Switch && o.portState(end) != spec.PortForwarding {
			return false
		}
	}
	return o.Judge.Carries(link)
}

// waysFrom returns the nodes of its LAN that a switch reaches over some links, each
// with the link that the way begins with. The switch itself has -1.
func (o *Observation) waysFrom(first int, usable func(link int) bool) map[int]int {
	ways := map[int]int{first: -1}
	for queue := []int{first}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		for _, p := range o.Ports[at] {
			next := p.Peer.Node
			if _, seen := ways[next]; seen || !usable(p.Link) {
				continue
			}
			ways[next] = ways[at]
			if at == first {
				ways[next] = p.Link
			}
			if o.Nodes[next].Switch {
				queue = append(queue, next)
			}
		}
	}
	return ways
}

// treeProblems wants the ports of a LAN's live links to have settled on a tree that spans it.
func (o *Observation) treeProblems(lan *topo.LAN) (problems []Problem) {
	broken := func(node int, format string, args ...any) {
		problems = append(problems, Problem{Kind: Broken, Node: o.NodeName(node), Text: fmt.Sprintf(format, args...)})
	}
	for _, node := range lan.Switches {
		for _, p := range o.Ports[node] {
			state := o.portState(p.Own)
			settled := state == spec.PortForwarding || state == spec.PortBlocking && o.OnLAN(p)
			// An interface that is no port at all is named as drift.
			if o.Judge.Carries(p.Link) && !settled && state != "" {
				broken(node, "port %s of switch %s is %s, and does not yet forward", p.Own.Interface, o.NodeName(node), state)
			}
		}
	}
	if len(problems) > 0 {
		return problems
	}
	examined := map[int]bool{}
	for _, first := range lan.Switches {
		if examined[first] {
			continue
		}
		joined, spanned := o.waysFrom(first, o.Judge.Carries), o.waysFrom(first, o.forwards)
		switches, trunkEnds := 0, 0
		for _, node := range lan.Switches {
			if _, isJoined := joined[node]; !isJoined {
				continue
			}
			examined[node] = true
			if _, isSpanned := spanned[node]; !isSpanned {
				broken(node, "no forwarding ports yet join switch %s to %s", o.NodeName(node), o.NodeName(first))
			}
			switches++
			trunkEnds += o.forwardingTrunks(node)
		}
		if trunkEnds/2 >= switches {
			broken(first, "frames go round a loop in the LAN of switch %s", o.NodeName(first))
		}
	}
	return problems
}

// forwardingTrunks counts the links over which a switch forwards to switches.
func (o *Observation) forwardingTrunks(node int) (count int) {
	for _, p := range o.Ports[node] {
		if o.OnLAN(p) && o.forwards(p.Link) {
			count++
		}
	}
	return count
}
