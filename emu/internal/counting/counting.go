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

// distance is a cost that a router has had for a destination.
//
// Following distances from router to router, and not the next hops of one instant,
// also finds a stale distance that circles a loop of poisoned routers like a token.
type distance struct {
	cost topo.Cost
	// derivedFrom is set if the distance goes back to one that rose. It lists this
	// router, the one that it heard the distance from, and so on.
	derivedFrom []int
	// count is the episode that it belongs to, or nil.
	count *Count
}

// remembered is how many of a router's distances may still be on their way.
const remembered = 8

// history holds a route's last few distances, the newest last.
type history []distance

// find returns the newest distance with a cost, or the zero value.
func (h history) find(cost topo.Cost) distance {
	for _, d := range slices.Backward(h) {
		if d.cost == cost {
			return d
		}
	}
	return distance{}
}

// risesTo reports whether a cost is above the route's present one.
func (h history) risesTo(cost topo.Cost) bool {
	if len(h) == 0 {
		return false
	}
	present := h[len(h)-1].cost
	return present != 0 && cost > present
}

func (h history) with(d distance) history {
	if len(h) == remembered {
		h = h[1:]
	}
	return append(h, d)
}

type route struct{ node, destination int }

// Detector follows route changes in the order of their times.
type Detector struct {
	// Pause is a quiet time that ends an episode.
	Pause  time.Duration
	routes map[route]history
	// latest holds each destination's last episode.
	latest map[int]*Count
}

// Observe returns the count that a change is a step of, or nil.
func (d *Detector) Observe(c Change) *Count {
	if d.routes == nil {
		d.routes = map[route]history{}
		d.latest = map[int]*Count{}
	}
	own := route{c.Node, c.Destination}
	heard := d.routes[route{c.Via, c.Destination}].find(c.Cost - c.LinkCost)
	next := distance{cost: c.Cost, count: heard.count}
	if heard.derivedFrom != nil {
		next.derivedFrom = slices.Concat([]int{c.Node}, heard.derivedFrom)
	} else if d.routes[own].risesTo(c.Cost) {
		next.derivedFrom = []int{c.Node, c.Via}
	}
	if loop := leadingLoop(next.derivedFrom); loop != nil {
		next.count = d.episode(c, loop)
		next.derivedFrom = loop[:len(loop)-1]
	}
	if next.count != nil {
		next.count.last = c.Time
	}
	d.routes[own] = d.routes[own].with(next)
	return next.count
}

// leadingLoop returns the nodes up to where the first one comes again, or nil if it does not.
func leadingLoop(nodes []int) []int {
	for i := 1; i < len(nodes); i++ {
		if nodes[i] == nodes[0] {
			return nodes[:i+1]
		}
	}
	return nil
}

// episode returns the count that is going on for a change's destination, or begins one.
func (d *Detector) episode(c Change, loop []int) *Count {
	count := d.latest[c.Destination]
	if count == nil || c.Time.Sub(count.last) > d.Pause {
		count = &Count{Loop: slices.Clone(loop)}
		d.latest[c.Destination] = count
	}
	return count
}
