package classic

import "math"

// Distance is a sum of link costs.
type Distance int64

// Infinite is the distance of no route, whatever number stands for infinity.
const Infinite Distance = math.MaxInt64

// Horizon says what a router tells a route's next hop about that route.
type Horizon uint8

// The three variants.
const (
	// None tells it the distance, like any other neighbour.
	None Horizon = iota
	// SplitHorizon leaves the route out.
	SplitHorizon
	// PoisonedReverse tells it that the distance is infinite.
	PoisonedReverse
)

// Vector is a distance for each destination. The zero value is all Infinite.
type Vector struct{ distances []Distance }

// Get returns the distance to a destination.
func (v *Vector) Get(to int) Distance {
	if to >= len(v.distances) {
		return Infinite
	}
	return v.distances[to]
}

// Set stores a distance, and reports whether it differs from the old one.
func (v *Vector) Set(to int, d Distance) bool {
	if v.Get(to) == d {
		return false
	}
	for len(v.distances) <= to {
		v.distances = append(v.distances, Infinite)
	}
	v.distances[to] = d
	return true
}

// Clear makes every distance Infinite.
func (v *Vector) Clear() { v.distances = nil }

// Neighbour is a router across a link.
type Neighbour struct {
	// ID is for the caller's use.
	ID   int
	Cost Distance
	// Vector is what it last advertised.
	Vector
}

// Through is a cell of the distance table: cost(x,v) + D_v(y), which is
// Infinite from infinity upward.
func (n *Neighbour) Through(to int, infinity Distance) Distance {
	if d := n.Get(to); d < infinity-n.Cost {
		return n.Cost + d
	}
	return Infinite
}

// Route is a router's choice for one destination. Via is nil if the
// destination is its own, or unreachable.
type Route struct {
	Distance Distance
	Via      *Neighbour
}

// Router holds one router's distance table. Change its fields freely, then
// recompute the destinations concerned.
type Router struct {
	Horizon Horizon
	// Neighbours are in order of preference among equal routes.
	Neighbours []*Neighbour
	// Own holds the destinations that are the router itself.
	Own Vector

	routes []Route
}

// Route returns the result of the last Recompute.
func (r *Router) Route(to int) Route {
	if to >= len(r.routes) {
		return Route{Distance: Infinite}
	}
	return r.routes[to]
}

// Recompute applies D_x(y) = min over v of cost(x,v) + D_v(y), and reports
// whether the route changed.
func (r *Router) Recompute(to int, infinity Distance) bool {
	best := Route{Distance: r.Own.Get(to)}
	if best.Distance == Infinite {
		for _, n := range r.Neighbours {
			if d := n.Through(to, infinity); d < best.Distance {
				best = Route{d, n}
			}
		}
	}
	if best == r.Route(to) {
		return false
	}
	for len(r.routes) <= to {
		r.routes = append(r.routes, Route{Distance: Infinite})
	}
	r.routes[to] = best
	return true
}

// Advertise returns the distance to tell a neighbour, which may be the route's
// next hop. If the route is to be left out, it returns Infinite and false.
func (r *Router) Advertise(to int, toNextHop bool) (Distance, bool) {
	if toNextHop && r.Horizon != None {
		return Infinite, r.Horizon == PoisonedReverse
	}
	return r.Route(to).Distance, true
}
