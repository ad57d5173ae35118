package dvd

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"

	"emu/dvd/internal/classic"
	"emu/dvd/internal/lockstep"
)

const (
	// maxSimRouters keeps a round, of this many cells cubed, to tens of megabytes.
	maxSimRouters = 256
	// maxSimCost keeps the sum of all links within a Cost.
	maxSimCost Cost = 1 << 47
)

// Simulator runs textbook distance vector in synchronous rounds, on any
// operating system. Its fields must not change after the first Converge.
type Simulator struct {
	// Routers are in any order. Results are sorted by name, and among equal
	// routes the next hop that sorts first wins.
	Routers []string
	// Horizon defaults to NoHorizon.
	Horizon Horizon
	// Infinity is the least distance that is infinite. The default applies only
	// between routers that no path joins, and ends their count promptly.
	Infinity Cost
	// Unit is the Cost that stands for 1 in the default infinity; 0 means 1.
	Unit Cost

	names   []string
	network *lockstep.Network
	time    int
	// unsettled is set while rounds remain to be run.
	unsettled bool
}

// SimLink joins two routers. Of parallel links, the cheapest counts in each
// direction. A LAN is a link between each pair of its routers.
type SimLink struct {
	Ends [2]string
	Cost Cost
	// ReverseCost, unless 0, takes the place of Cost from the second end to the first.
	ReverseCost Cost
}

// SimRound is the network at one step.
type SimRound struct {
	// Time starts at 0, and goes on counting from one Converge to the next.
	Time int
	// Tables yields each router's table. It is valid until the next round.
	Tables iter.Seq[SimTable]
	// Counts holds the counts that reached infinity in this round. A destination
	// appears once in a Converge at most.
	Counts []SimCount
}

// SimTable is a router's distance table.
type SimTable struct {
	Router string
	// Others names both the rows (destinations) and the columns (next hops).
	Others []string
	// Cells holds, by row and column, a link's cost plus the distance that the
	// neighbour last advertised; or else SimInfinite or SimNoLink.
	Cells [][]Cost
}

// The cells that are not distances.
const (
	SimInfinite Cost = -1
	SimNoLink   Cost = -2
)

// SimCount is a count to infinity.
type SimCount struct {
	Destination string
	// Loop lists the routers that the distance went round, the first again last.
	Loop []string
}

// SimRoute is a router's final choice for another router.
type SimRoute struct {
	Router, Destination string
	// Via is empty, and Cost 0, if the destination is unreachable.
	Via  string
	Cost Cost
	// CutOff, unless 0, is the cost of the shortest path to a destination that
	// is unreachable only because Infinity is too small.
	CutOff Cost
}

// Converge replaces the network's links, and runs rounds for as long as any
// cell changes. It shows each to watch, starting with the new costs applied to
// the old vectors, and returns the routes by router and destination.
//
// An error from watch is returned as it is, and ends the simulation for good.
func (s *Simulator) Converge(links []SimLink, watch func(SimRound) error) ([]SimRoute, error) {
	if s.unsettled {
		return nil, errors.New("the simulation was stopped before it converged")
	}
	if s.network == nil {
		if err := s.start(); err != nil {
			return nil, err
		}
	}
	numbered, err := s.number(links)
	if err != nil {
		return nil, err
	}
	s.network.Relink(numbered)
	s.unsettled = true
	for s.unsettled {
		if err := watch(SimRound{Time: s.time, Tables: s.tables, Counts: s.counts()}); err != nil {
			return nil, err
		}
		s.time++
		s.unsettled = s.network.Exchange()
	}
	return s.routes(), nil
}

func (s *Simulator) start() error {
	horizon, err := cmp.Or(s.Horizon, NoHorizon).classic()
	switch {
	case err != nil:
		return err
	case len(s.Routers) > maxSimRouters:
		return fmt.Errorf("%d routers are too many to simulate, since each has a table of %d by %[2]d cells in every round; use at most %d",
			len(s.Routers), len(s.Routers)-1, maxSimRouters)
	case s.Infinity < 0:
		return fmt.Errorf("infinity %d must be positive", s.Infinity)
	case s.Unit < 0 || s.Unit > maxSimCost:
		return fmt.Errorf("unit %d must be from 1 to %d", s.Unit, maxSimCost)
	}
	s.names = slices.Sorted(slices.Values(s.Routers))
	for i, name := range s.names {
		if name == "" {
			return errors.New("a router has no name")
		}
		if i > 0 && name == s.names[i-1] {
			return fmt.Errorf("router %s is given twice", name)
		}
	}
	s.network = lockstep.New(len(s.names), horizon, classic.Distance(s.Infinity), classic.Distance(max(s.Unit, 1)))
	return nil
}

func (s *Simulator) number(links []SimLink) ([]lockstep.Link, error) {
	numbered := make([]lockstep.Link, len(links))
	for i, l := range links {
		a, knownA := slices.BinarySearch(s.names, l.Ends[0])
		b, knownB := slices.BinarySearch(s.names, l.Ends[1])
		if !knownA || !knownB || a == b {
			return nil, fmt.Errorf("link %s %s must join two of the routers", l.Ends[0], l.Ends[1])
		}
		reverse := cmp.Or(l.ReverseCost, l.Cost)
		for _, cost := range [...]Cost{l.Cost, reverse} {
			if cost <= 0 || cost > maxSimCost {
				return nil, fmt.Errorf("link %s %s: cost %d must be from 1 to %d", l.Ends[0], l.Ends[1], cost, maxSimCost)
			}
		}
		numbered[i] = lockstep.Link{A: a, B: b, Cost: classic.Distance(l.Cost), ReverseCost: classic.Distance(reverse)}
	}
	return numbered, nil
}

// others yields the numbers of all routers but x.
func (s *Simulator) others(x int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for y := range s.names {
			if y != x && !yield(y) {
				return
			}
		}
	}
}

func (s *Simulator) tables(yield func(SimTable) bool) {
	for x, name := range s.names {
		table := SimTable{Router: name, Others: slices.Concat(s.names[:x], s.names[x+1:])}
		for to := range s.others(x) {
			row := make([]Cost, 0, len(table.Others))
			for via := range s.others(x) {
				row = append(row, s.cell(x, to, via))
			}
			table.Cells = append(table.Cells, row)
		}
		if !yield(table) {
			return
		}
	}
}

func (s *Simulator) cell(x, to, via int) Cost {
	d, linked := s.network.Cell(x, to, via)
	switch {
	case !linked:
		return SimNoLink
	case d == classic.Infinite:
		return SimInfinite
	default:
		return Cost(d)
	}
}

func (s *Simulator) counts() []SimCount {
	var counts []SimCount
	for _, c := range s.network.Counts() {
		count := SimCount{Destination: s.names[c.Destination]}
		for _, x := range c.Loop {
			count.Loop = append(count.Loop, s.names[x])
		}
		counts = append(counts, count)
	}
	return counts
}

func (s *Simulator) routes() []SimRoute {
	var routes []SimRoute
	for x, name := range s.names {
		var unbounded *classic.Vector
		for to := range s.others(x) {
			route := SimRoute{Router: name, Destination: s.names[to]}
			if r := s.network.Route(x, to); r.Via != nil {
				route.Via = s.names[r.Via.ID]
				route.Cost = Cost(r.Distance)
			} else {
				if unbounded == nil {
					unbounded = s.network.Unbounded(x)
				}
				if d := unbounded.Get(to); d != classic.Infinite {
					route.CutOff = Cost(d)
				}
			}
			routes = append(routes, route)
		}
	}
	return routes
}
