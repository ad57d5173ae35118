package lab

import (
	"fmt"
	"net/netip"
	"reflect"

	"emu/emu/internal/spec"
	"emu/emu/internal/verdict"
	"emu/topo"
)

// changes says in words how next differs from a lab as it was wanted and found.
func changes(old *Snapshot, found *verdict.Observation, next *Snapshot) []string {
	var lines []string
	if givenRouting(old) != givenRouting(next) {
		lines = append(lines, "changed the routing settings")
	}
	if old.IPv6 != next.IPv6 {
		lines = append(lines, fmt.Sprintf("set ipv6 to %t", next.IPv6))
	}
	nodeLines, removedNodes := nodeChanges(found, next)
	lines = append(lines, nodeLines...)
	lines = append(lines, linkChanges(found, next)...)
	return append(lines, removedNodes...)
}

// repairs says in words what applying the specs has mended in a lab as it was found.
func repairs(found *verdict.Observation, drifts []spec.Drift) (lines []string) {
	if found.NeedsWireProcess && found.Observed.WirePID == 0 {
		lines = append(lines, "started the wire's process, which was dead")
	}
	for _, d := range drifts {
		if d.Mendable {
			lines = append(lines, "mended: "+d.String())
		}
	}
	return lines
}

// givenRouting leaves out a default infinity, which follows the costs and is no change of its own.
func givenRouting(s *Snapshot) topo.Routing {
	routing := s.Routing
	routing.Infinity = s.State.Topology.Routing.Infinity
	return routing
}

func nodeChanges(found *verdict.Observation, next *Snapshot) (lines, removed []string) {
	unmatched := map[string]int{}
	for i, node := range found.Nodes {
		unmatched[node.Name] = i
	}
	for _, node := range next.Nodes {
		i, existed := unmatched[node.Name]
		switch {
		case !existed:
			lines = append(lines, "added node "+node.Name)
		case found.NodeStates[i] != verdict.NodeRunning:
			lines = append(lines, fmt.Sprintf("started node %s, which was %s", node.Name, found.NodeStates[i]))
		case !reflect.DeepEqual(found.Nodes[i].Node, node.Node):
			lines = append(lines, "changed node "+node.Name)
		case found.Nodes[i].Gateway != node.Gateway:
			lines = append(lines, fmt.Sprintf("changed the gateway of %s to %s", node.Name, describeGateway(node.Gateway)))
		}
		delete(unmatched, node.Name)
	}
	for _, node := range found.Nodes {
		if _, gone := unmatched[node.Name]; gone {
			removed = append(removed, "removed node "+node.Name)
		}
	}
	return lines, removed
}

func describeGateway(gateway netip.Addr) string {
	if !gateway.IsValid() {
		return "none"
	}
	return gateway.String()
}

func linkChanges(found *verdict.Observation, next *Snapshot) (lines []string) {
	unmatched := map[int]int{}
	for i, link := range found.Links {
		unmatched[link.ID] = i
	}
	for now, link := range next.Links {
		i, existed := unmatched[link.ID]
		switch {
		case !existed:
			lines = append(lines, "added link "+next.LinkName(now))
		case !sameSettings(found.Links[i], link):
			lines = append(lines, "changed link "+next.LinkName(now))
		case found.LinkStates[i] != verdict.LinkUp:
			lines = append(lines, fmt.Sprintf("restored link %s, which was %s", next.LinkName(now), found.LinkStates[i]))
		}
		delete(unmatched, link.ID)
	}
	for i, link := range found.Links {
		if _, gone := unmatched[link.ID]; gone {
			lines = append(lines, "removed link "+found.LinkName(i))
		}
	}
	return lines
}

func sameSettings(a, b topo.PlanLink) bool {
	// A link keeps its interfaces though its ends be written the other way round.
	other := 0
	if a.Ends[0].Index != b.Ends[0].Index {
		other = 1
	}
	sameEnd := func(i, j int) bool {
		x, y := a.Ends[i], b.Ends[j]
		return a.ShapingFrom(i) == b.ShapingFrom(j) && x.Address == y.Address && x.Bare == y.Bare && x.MAC == y.MAC
	}
	return a.Cost == b.Cost && a.Subnet == b.Subnet && sameEnd(0, other) && sameEnd(1, 1-other)
}
