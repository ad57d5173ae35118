package lockstep

import "emu/dvd/internal/classic"

const (
	// leastInfinity is RIP's (RFC 2453 §3.2), in units of cost.
	leastInfinity = 16
	// patience is how many rounds, beyond one for each router, a count to the
	// default infinity may take.
	patience = 50
)

// infinity decides from what distance upward a route is no route.
type infinity struct {
	explicit, unit classic.Distance

	// part labels each router with its connected component.
	part []int
	// total is the sum of the link costs, and apart the default infinity.
	total, apart classic.Distance
	// rounds counts the exchanges since the links changed.
	rounds int
}

// between returns the infinity that router x applies to a destination. The
// default is for disconnected pairs alone, so it alters no other cell.
func (i *infinity) between(x, to int) classic.Distance {
	switch {
	case i.explicit != 0:
		return i.explicit
	case i.part[x] == i.part[to]:
		return classic.Infinite
	case i.rounds > patience+len(i.part):
		// A loop of cheap links beside a dear one would climb for millions of rounds.
		return 0
	}
	return i.apart
}

func (i *infinity) relink(routers []classic.Router) {
	var total classic.Distance
	for x := range routers {
		for _, v := range routers[x].Neighbours {
			if x < v.ID {
				total += v.Cost
			}
		}
	}
	// Stale distances are made of the earlier costs. An infinity below them
	// would end a count before it could be seen.
	i.apart = max(leastInfinity*i.unit, max(total, i.total)+i.unit)
	i.total, i.part, i.rounds = total, components(routers), 0
}

func components(routers []classic.Router) []int {
	part := make([]int, len(routers))
	var flood func(x, label int)
	flood = func(x, label int) {
		if part[x] != 0 {
			return
		}
		part[x] = label
		for _, v := range routers[x].Neighbours {
			flood(v.ID, label)
		}
	}
	for x := range routers {
		flood(x, x+1)
	}
	return part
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
