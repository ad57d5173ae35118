package spf

// HopCount is the number of links on the best path from one node to another.
type HopCount struct{ From, To, Hops int }

// HopsOver looks for a best path of more than limit hops. The components are g's.
//
// Trying all pairs would dominate planning, so it sweeps each component a few
// times, each from the far end of the last sweep. That is exact for trees and
// for rings of equal links, and elsewhere may miss a path but never invents one.
func (g *Graph) HopsOver(components []Component, limit int) (HopCount, bool) {
	const sweeps = 3
	var s *search
	hops := make([]int, len(g.out))
	for _, c := range components {
		if len(c.Nodes)-1 <= limit {
			continue
		}
		if s == nil {
			s = newSearch(g.reversed())
		}
		most := HopCount{From: c.Nodes[0]}
		for range sweeps {
			to := most.From
			s.run(to)
			hops[to] = 0
			most = HopCount{From: to, To: to}
			for _, reached := range s.order[1:] {
				n := int(reached)
				hops[n] = hops[s.towardSource(g, n).To] + 1
				if hops[n] > most.Hops {
					most = HopCount{From: n, To: to, Hops: hops[n]}
				}
			}
		}
		if most.Hops > limit {
			return most, true
		}
	}
	return HopCount{}, false
}
