package lockstep

import (
	"slices"

	"emu/dvd/internal/classic"
)

// Count is a distance that went round a loop and reached infinity.
type Count struct {
	Destination int
	// Loop lists next hops, from its lowest router round to that router again.
	Loop []int
}

// trail is the routers that a distance came through, latest first. The next
// hops of one round would not do: under poisoned reverse a stale distance
// circles like a token, and they never form a cycle.
//
// A trail is immutable, and starts afresh when it meets itself, so it is never
// longer than the network is large.
type trail struct {
	router int
	from   *trail
	// loop is the latest one that the distance went round.
	loop []int
}

// trails holds a trail for each finite route, by router and destination.
type trails struct {
	// heard belongs to the stored vectors, and now to the routes made of them.
	heard, now [][]*trail
	// counted marks the destinations reported since the links changed.
	counted []bool
	counts  []Count
}

func newTrails(size int) trails {
	return trails{heard: square[*trail](size), now: square[*trail](size), counted: make([]bool, size)}
}

// restart forgets all loops, and takes the trails from converged routes.
func (t *trails) restart(routers []classic.Router) {
	clear(t.counted)
	for _, row := range t.now {
		clear(row)
	}
	var follow func(x, to int) *trail
	follow = func(x, to int) *trail {
		if t.now[x][to] == nil {
			t.now[x][to] = &trail{router: x}
			if via := routers[x].Route(to).Via; via != nil {
				t.now[x][to].from = follow(via.ID, to)
			}
		}
		return t.now[x][to]
	}
	for x := range routers {
		for to := range routers {
			follow(x, to)
		}
	}
}

// advance begins a round, in which the routes of the last have been heard.
func (t *trails) advance() {
	t.heard, t.now = t.now, t.heard
	t.counts = nil
}

// Counts returns the counts that reached infinity in the latest round. A
// destination appears once for each Relink at most.
func (n *Network) Counts() []Count { return n.trails.counts }

// trace records where x's freshly computed route came from.
func (n *Network) trace(x, to int) {
	t := &n.trails
	via := n.Route(x, to).Via
	switch {
	case x == to:
		t.now[x][to] = t.heard[x][to]
	case via == nil:
		t.now[x][to] = nil
		n.noteCount(x, to)
	case t.heard[x][to] != nil && t.heard[x][to].from == t.heard[via.ID][to]:
		t.now[x][to] = t.heard[x][to]
	default:
		t.now[x][to] = n.extend(x, t.heard[via.ID][to])
	}
}

// noteCount looks at a destination that x has no route to. Any distance that x
// still hears for it has been cut off by infinity.
func (n *Network) noteCount(x, to int) {
	t := &n.trails
	for _, v := range n.routers[x].Neighbours {
		if t.counted[to] || v.Get(to) == classic.Infinite {
			continue
		}
		if loop := n.extend(x, t.heard[v.ID][to]).loop; loop != nil {
			first := slices.Index(loop, slices.Min(loop))
			t.counts = append(t.counts, Count{to, slices.Concat(loop[first:], loop[:first+1])})
			t.counted[to] = true
		}
	}
}

// extend returns the trail of a distance that x has heard.
func (n *Network) extend(x int, heard *trail) *trail {
	met := heard
	for met != nil && met.router != x {
		met = met.from
	}
	if met == nil {
		return &trail{router: x, from: heard, loop: heard.loop}
	}
	loop := []int{x}
	for step := heard; step != met; step = step.from {
		if n.links[step.router][step.from.router] == nil {
			// It crossed a link that has gone since, so it cannot go round again.
			return &trail{router: x, loop: heard.loop}
		}
		loop = append(loop, step.router)
	}
	return &trail{router: x, loop: loop}
}
