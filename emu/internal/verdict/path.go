package verdict

import (
	"slices"

	"emu/emu/internal/judge"
	"emu/topo"
)

// Path is what becomes of one node's packets for a target.
type Path struct {
	// Link is the one that they leave by, or -1.
	Link int
	// Hops are all those among which they are shared, beginning with that over Link.
	Hops     []judge.Hop
	Delivers bool
	// Cost is that of the links that they are sent over, if they are delivered.
	Cost topo.Cost
	// Problem is Loop, BlackHole or empty.
	Problem ProblemKind
}

// Follow walks the tables from one node towards a target, such as another node.
func (t *Tables) Follow(from, to int) Path {
	path := Path{Link: -1}
	switch {
	case !t.Judge.Targets[to].Prefix.IsValid():
		return path
	case t.Nodes[from].Switch:
		return t.followSwitch(from, to)
	}
	if table := t.tables(from); table != nil && !t.Judge.Home(from, to) {
		if first := t.Judge.Worst(t.tables, from, to); first.Leaves() {
			others := slices.DeleteFunc(slices.Clone(table.Hops(to)), func(hop judge.Hop) bool { return hop == first || !hop.Leaves() })
			path.Link = int(first.Link)
			path.Hops = append([]judge.Hop{first}, others...)
		}
	}
	walk := t.Judge.Follow(t.tables, from, to)
	switch {
	case walk.Loops:
		path.Problem = Loop
	case walk.Lost == "":
		path.Delivers = true
		for _, link := range walk.Links {
			path.Cost += t.Links[link].Cost
		}
	case path.Link >= 0 || t.Judge.NeedsRoute(from, to):
		path.Problem = BlackHole
	}
	return path
}

// followSwitch sends packets to the member by which they last leave the switch's LAN.
// Where senders differ in that, the first whose packets cross the switch counts.
func (t *Tables) followSwitch(from, to int) Path {
	lan := &t.LANs[t.Nodes[from].LAN]
	ways := t.waysFrom(from, t.forwards)
	for _, sender := range lan.Members {
		walk := t.Judge.Follow(t.tables, sender.Node, to)
		for step, link := range slices.Backward(walk.Links) {
			if first, joined := ways[walk.Nodes[step+1]]; joined && t.LANOf(link) == lan {
				path := t.Follow(walk.Nodes[step+1], to)
				path.Link, path.Hops = first, nil
				return path
			}
		}
	}
	return Path{Link: -1}
}
