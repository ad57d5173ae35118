package lab

import (
	"errors"
	"fmt"
	"slices"

	"emu/emu/internal/network"
)

// Partition is what a partition did.
type Partition struct {
	// Links names each link that lies between the groups, as in "A B".
	Links []string `json:"links"`
	// Through lists the routers, in no group, by which two groups are still joined.
	Through []string `json:"through,omitempty"`
}

// noGroup is the group of a node that a partition leaves alone.
const noGroup = -1

// division gives a network's nodes to the groups of a partition.
type division struct {
	*network.Network
	// group holds each node's group, or noGroup.
	group []int
}

// divide puts the named nodes in their groups, and each other switch with its members.
func divide(n *network.Network, groups [][]string) (*division, error) {
	if len(groups) < 2 {
		return nil, errors.New("a partition needs two groups or more, as in A,B C,D")
	}
	d := &division{Network: n, group: slices.Repeat([]int{noGroup}, len(n.Nodes))}
	for group, names := range groups {
		if len(names) == 0 {
			return nil, fmt.Errorf("group %d of the partition is empty", group+1)
		}
		nodes, err := n.FindAll(names...)
		if err != nil {
			return nil, err
		}
		for _, node := range nodes {
			if d.group[node] != noGroup && d.group[node] != group {
				return nil, fmt.Errorf("node %s is in two groups; name it once", n.NodeName(node))
			}
			d.group[node] = group
		}
	}
	if err := d.placeSwitches(len(groups)); err != nil {
		return nil, err
	}
	return d, nil
}

// placeSwitches gives a switch to the group with the most members on it. One with
// no named member follows the nearest switch that has a group.
func (d *division) placeSwitches(groups int) error {
	var placed []int
	for node := range d.Nodes {
		if !d.Nodes[node].Switch {
			continue
		}
		if d.group[node] == noGroup {
			group, err := d.majority(node, groups)
			if err != nil {
				return err
			}
			d.group[node] = group
		}
		if d.group[node] != noGroup {
			placed = append(placed, node)
		}
	}
	for i := 0; i < len(placed); i++ {
		for _, p := range d.Ports[placed[i]] {
			if next := p.Peer.Node; d.Nodes[next].Switch && d.group[next] == noGroup {
				d.group[next] = d.group[placed[i]]
				placed = append(placed, next)
			}
		}
	}
	return nil
}

// majority returns the first of the groups with the most members on a switch. It
// fails if another group would come apart there, since that is the user's choice.
func (d *division) majority(node, groups int) (int, error) {
	members := make([]int, groups)
	counted := map[int]bool{}
	for _, p := range d.Ports[node] {
		member := p.Peer.Node
		if !d.Nodes[member].Switch && d.group[member] != noGroup && !counted[member] {
			members[d.group[member]]++
			counted[member] = true
		}
	}
	if len(counted) == 0 {
		return noGroup, nil
	}
	most := slices.Index(members, slices.Max(members))
	for group, count := range members {
		if group != most && count > 1 {
			return noGroup, fmt.Errorf("two groups have several members on switch %s, which can serve only one; add %[1]s to the group that keeps it", d.NodeName(node))
		}
	}
	return most, nil
}

// between lists the links whose ends are in different groups.
func (d *division) between() (links []int) {
	for i, link := range d.Links {
		a, b := d.group[link.Ends[0].Node], d.group[link.Ends[1].Node]
		if a != noGroup && b != noGroup && a != b {
			links = append(links, i)
		}
	}
	return links
}

// through names the routers in no group that still join two groups.
func (d *division) through() (names []string) {
	seen := make([]bool, len(d.Nodes))
	for start := range d.Nodes {
		if seen[start] || !d.passesOn(start) {
			continue
		}
		seen[start] = true
		region := []int{start}
		touched := map[int]bool{}
		for i := 0; i < len(region); i++ {
			for _, p := range d.Ports[region[i]] {
				next := p.Peer.Node
				if d.group[next] != noGroup {
					touched[d.group[next]] = true
				} else if !seen[next] && d.passesOn(next) {
					seen[next] = true
					region = append(region, next)
				}
			}
		}
		for _, node := range region {
			if len(touched) > 1 && !d.Nodes[node].Switch {
				names = append(names, d.NodeName(node))
			}
		}
	}
	return names
}

// passesOn reports whether a node is in no group, and carries others' packets.
func (d *division) passesOn(node int) bool { return d.group[node] == noGroup && !d.Nodes[node].Host }
