package topo

import (
	"fmt"
	"slices"

	"emu/topo/internal/source"
)

// stage returns the network as a simulator sees it, with no switches: the members
// of a LAN are each other's neighbours.
func (t *Topology) stage() (Stage, error) {
	y, err := t.layOut()
	if err != nil {
		return Stage{}, err
	}
	s := Stage{Nodes: []string{}, Links: []StageLink{}, Routing: t.Routing, Warnings: slices.Clone(t.warnings)}
	for _, n := range y.nodes {
		if n.Manual {
			s.Warnings = append(s.Warnings, fmt.Sprintf("left out node %s, whose addresses and routes are manual", n.Name))
		} else if !n.Switch {
			s.Nodes = append(s.Nodes, n.Name)
		}
	}
	for i := range t.Links {
		if l := &t.Links[i]; y.isSimulated(l, 0) && y.isSimulated(l, 1) {
			s.Links = append(s.Links, StageLink{Ends: l.Ends, Cost: t.LinkCost(i)})
		}
	}
	for _, lan := range y.lans {
		members := slices.DeleteFunc(lan.members, func(m Member) bool { return !y.isSimulated(&t.Links[m.Link], m.Side) })
		for i, a := range members {
			for _, b := range members[i+1:] {
				if a.Node != b.Node {
					s.Links = append(s.Links, y.across(a, b))
				}
			}
			if len(s.Links) > source.MaxLinks {
				return Stage{}, t.nodeError(y.nodes[lan.switches[0]].Name, "",
					fmt.Errorf("with a link between every two members of a LAN, the simulation has over %d; use fewer members", source.MaxLinks))
			}
		}
	}
	return s, nil
}

func (y *layout) isSimulated(l *Link, side int) bool {
	return !y.isBare(l, side) && !y.node(l, side).Manual
}

// across returns the link that a LAN amounts to for two of its members.
func (y *layout) across(a, b Member) StageLink {
	link := StageLink{Ends: [2]string{y.nodes[a.Node].Name, y.nodes[b.Node].Name}, Cost: y.topology.LinkCost(a.Link)}
	if back := y.topology.LinkCost(b.Link); back != link.Cost {
		link.Reverse = back
	}
	return link
}
