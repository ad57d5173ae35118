package judge

import (
	"fmt"
	"slices"
	"strings"
)

// Kind classes a wrong route by what becomes of its packets. The worst come first.
type Kind int

// The kinds of wrong route.
const (
	Loop Kind = iota
	BlackHole
	// Stale is a route to a destination that cannot be reached.
	Stale
	// Detour delivers, by another next hop than the right one.
	Detour
	kinds
)

// Finding is one wrong route.
type Finding struct {
	Kind Kind
	// From is a node, and To a target.
	From, To int
	Text     string
}

// Explain describes up to limit wrong routes of some nodes, the worst first, and counts all.
func (j *Judge) Explain(tables Tables, nodes []int, limit int) (findings []Finding, total int) {
	var byKind [kinds][]Finding
	for _, from := range nodes {
		if tables(from) == nil {
			continue
		}
		for to := range j.Targets {
			if j.rightFor(tables, from, to) {
				continue
			}
			total++
			// A lab in turmoil has too many to follow them all.
			if total > 1000*limit {
				continue
			}
			if f := j.examine(tables, from, to); len(byKind[f.Kind]) < limit {
				byKind[f.Kind] = append(byKind[f.Kind], f)
			}
		}
	}
	findings = slices.Concat(byKind[:]...)
	return findings[:min(limit, len(findings))], total
}

// Walk is the way that packets take.
type Walk struct {
	// Nodes begins with the source. After a loop its last node is a repeat.
	Nodes []int
	Links []int
	Loops bool
	// Lost says why the last node drops the packets; it is empty if it does not.
	Lost string
}

// Worst picks one hop from a node's set for a target: a wrong one if there is one.
func (j *Judge) Worst(tables Tables, from, to int) Hop {
	if hop, wrong := j.wrongHop(tables, from, to); wrong {
		return hop
	}
	// Of several right hops, the one that wins ties is shown.
	hops := tables(from).Hops(to)
	if len(hops) > 1 {
		if best, _ := j.Best(from, to); slices.Contains(hops, best) {
			return best
		}
	}
	return hops[0]
}

// Follow walks the tables from one node towards a target.
func (j *Judge) Follow(tables Tables, from, to int) Walk {
	w := Walk{Nodes: []int{from}}
	for at := from; !j.Home(at, to) && !w.Loops; {
		w.Lost = j.obstacle(tables, at, to)
		if w.Lost != "" {
			break
		}
		hop := j.Worst(tables, at, to)
		at = int(hop.Neighbour)
		w.Loops = slices.Contains(w.Nodes, at)
		w.Nodes = append(w.Nodes, at)
		w.Links = append(w.Links, int(hop.Link))
	}
	return w
}

// obstacle says why a node drops a target's packets. It is empty if the node sends them on.
func (j *Judge) obstacle(tables Tables, at, to int) string {
	if tables(at) == nil {
		return j.name(at) + " is dead"
	}
	switch hop := j.Worst(tables, at, to); {
	case hop == NoRoute:
		return j.name(at) + " has no route"
	case hop == Discard:
		return j.name(at) + " has a route that discards packets"
	case hop == Local:
		return j.name(at) + " has that address too, and keeps the packets"
	case hop == Astray:
		return j.name(at) + " has a route that leads to no neighbour"
	case !j.alive.Nodes[hop.Neighbour]:
		return fmt.Sprintf("%s sends to %s, which is dead", j.name(at), j.name(int(hop.Neighbour)))
	case !j.alive.Links[hop.Link]:
		return fmt.Sprintf("%s sends to %s over a dead link", j.name(at), j.name(int(hop.Neighbour)))
	case !j.widest.joins(at, hop):
		return fmt.Sprintf("%s sends to %s, which its LAN no longer joins it to", j.name(at), j.name(int(hop.Neighbour)))
	}
	return ""
}

func (j *Judge) examine(tables Tables, from, to int) Finding {
	w := j.Follow(tables, from, to)
	want, cost := j.Best(from, to)
	f := Finding{From: from, To: to}
	switch {
	case w.Loops:
		f.Kind, f.Text = Loop, "loop "+j.names(w.Nodes)
	case want == NoRoute:
		f.Kind, f.Text = Stale, "stale route"
	case w.Lost != "":
		f.Kind, f.Text = BlackHole, "black hole: "+w.Lost
	case j.lacksHop(tables, from, to) != NoRoute:
		want = j.lacksHop(tables, from, to)
		f.Kind, f.Text = Detour, "a next hop is missing"
	default:
		f.Kind, f.Text = Detour, "wrong route via "+j.via(from, j.Worst(tables, from, to))
	}
	if want == NoRoute {
		f.Text += "; it should be unreachable"
	} else if j.demandOn(from, to) == shortest {
		f.Text += fmt.Sprintf("; it should go via %s at cost %v", j.via(from, want), cost)
	}
	f.Text = fmt.Sprintf("%s to %s: %s", j.name(from), j.Targets[to].Name, f.Text)
	return f
}

func (j *Judge) name(node int) string { return j.plan.Nodes[node].Name }

func (j *Judge) names(nodes []int) string {
	names := make([]string, len(nodes))
	for i, node := range nodes {
		names[i] = j.name(node)
	}
	return strings.Join(names, " → ")
}

func (j *Judge) via(from int, hop Hop) string {
	ends := &j.plan.Links[hop.Link].Ends
	own := &ends[0]
	if own.Node != from {
		own = &ends[1]
	}
	return fmt.Sprintf("%s (%s)", j.name(int(hop.Neighbour)), own.Interface)
}
