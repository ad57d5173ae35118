package lockstep

import "emu/dvd/internal/classic"

const (
	// leastInfinity is RIP's (RFC 2453 §3.2), in units of cost.
	leastInfinity = 16
	// maxCountRounds is how many rounds, beyond one for each router, a count to the
	// default infinity may take.
	maxCountRounds = 50
)

// infinity decides from what distance upward a route is no route.
type infinity struct {
	explicit, unit classic.Distance

	// component labels each router with its connected component.
	component []int
	// total is the sum of each link's dearer cost, and disconnected the default infinity.
	total, disconnected classic.Distance
	// rounds counts the exchanges since the links changed.
	rounds int
}

// between returns the infinity that router x applies to a destination. The
// default is for disconnected pairs alone, so it alters no other cell.
func (i *infinity) between(x, to int) classic.Distance {
	switch {
	case i.explicit != 0:
		return i.explicit
	case i.component[x] == i.component[to]:
		return classic.Infinite
	case i.rounds > maxCountRounds+len(i.component):
		// A loop of cheap links beside a costly one would climb for millions of rounds.
		return 0
	}
	return i.disconnected
}

func (i *infinity) relink(routers []classic.Router, costs [][]classic.Distance) {
	var total classic.Distance
	for x := range routers {
		for _, v := range routers[x].Neighbours {
			if x < v.ID {
				total += max(v.Cost, costs[v.ID][x])
			}
		}
	}
	// Stale distances are made of the earlier costs. An infinity below them
	// would end a count before it could be seen.
	i.disconnected = max(leastInfinity*i.unit, max(total, i.total)+i.unit)
	i.total = total
	i.component = components(routers)
	i.rounds = 0
}

func components(routers []classic.Router) []int {
	labels := make([]int, len(routers))
	var flood func(x, label int)
	flood = func(x, label int) {
		if labels[x] != 0 {
			return
		}
		labels[x] = label
		for _, v := range routers[x].Neighbours {
			flood(v.ID, label)
		}
	}
	for x := range routers {
		flood(x, x+1)
	}
	return labels
}

// Unbounded returns the distances from x that no infinity has cut off. They
// explain a result, and never supply a route.
func (n *Network) Unbounded(x int) *classic.Vector {
	distances := new(classic.Vector)
	distances.Set(x, 0)
	for queue := []int{x}; len(queue) > 0; queue = queue[1:] {
		for _, v := range n.routers[queue[0]].Neighbours {
			if d := distances.Get(queue[0]) + v.Cost; d < distances.Get(v.ID) {
				distances.Set(v.ID, d)
				queue = append(queue, v.ID)
			}
		}
	}
	return distances
}
