// Package counting recognises a count to infinity in a lab's route changes. No
// daemon can: it takes the whole network's view to see a distance go round.
package counting

import (
	"slices"
	"time"

	"emu/topo"
)

// Change is a router's new route, over a link of LinkCost.
type Change struct {
	Time                   time.Time
	Node, Via, Destination int
	Cost, LinkCost         topo.Cost
}

// Count is one episode of counting, for one destination.
type Count struct {
	// Loop begins and ends with the same node, in the direction of the routes.
	Loop []int
	last time.Time
}

// trail is a distance and, if it goes back to one that rose, the routers that it
// was derived from, in order. Following values, and not the next hops of one instant, also finds a
// stale distance that circles a loop of poisoned routers like a token.
type trail struct {
	cost  topo.Cost
	nodes []int
	count *Count
}

// remembered is how many of a router's distances may still be on their way.
const remembered = 8

type history struct {
	cost   topo.Cost
	trails []trail
}

// Detector follows route changes in the order of their times.
type Detector struct {
	// Pause is a quiet time that ends an episode.
	Pause   time.Duration
	routes  map[[2]int]history
	current map[int]*Count
}

// Observe returns the count that a change is a step of, or nil.
func (d *Detector) Observe(c Change) *Count {
	if d.routes == nil {
		d.routes, d.current = map[[2]int]history{}, map[int]*Count{}
	}
	key := [2]int{c.Node, c.Destination}
	h := d.routes[key]
	var source trail
	for _, t := range d.routes[[2]int{c.Via, c.Destination}].trails {
		if t.cost+c.LinkCost == c.Cost {
			source = t
		}
	}
	if rose := h.cost != 0 && c.Cost > h.cost; rose && source.nodes == nil {
		source.nodes = []int{c.Via}
	}
	t := trail{cost: c.Cost, count: source.count}
	if source.nodes != nil {
		t.nodes = slices.Concat([]int{c.Node}, source.nodes)
	}
	if at := slices.Index(source.nodes, c.Node); at >= 0 {
		if t.count = d.current[c.Destination]; t.count == nil || c.Time.Sub(t.count.last) > d.Pause {
			t.count = &Count{Loop: slices.Clone(t.nodes[:at+2])}
			d.current[c.Destination] = t.count
		}
		t.nodes = t.nodes[:at+1]
	}
	if t.count != nil {
		t.count.last = c.Time
	}
	d.routes[key] = history{c.Cost, append(h.trails[max(len(h.trails)-remembered+1, 0):], t)}
	return t.count
}
