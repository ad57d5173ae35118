package split

const (
	maxPasses = 8
	// maxMovesWithoutGain is how many moves in a row may gain nothing before a pass ends.
	maxMovesWithoutGain = 200
	// negligible is a gain so small that it may be an error of rounding.
	negligible = 1e-9
)

// improve swaps nodes between the sides for as long as that lightens the cut.
func (g graph) improve(picked []bool) {
	for range maxPasses {
		improved := g.pass(picked)
		if !improved {
			return
		}
	}
}

// pass moves the cheapest node of each side in turn, and no node twice. It goes on
// through moves that make the cut heavier, and then undoes all that came after the
// lightest cut. Only an even number of moves is kept, so the sides keep their sizes.
func (g graph) pass(picked []bool) (improved bool) {
	var pickedNodes, otherNodes queue
	side := func(isPicked bool) *queue {
		if isPicked {
			return &pickedNodes
		}
		return &otherNodes
	}
	costs := make([]float64, len(g))
	for node := range g {
		costs[node] = g.costOfMoving(node, picked)
		side(picked[node]).add(node, costs[node])
	}
	var moves []int
	moved := make([]bool, len(g))
	total := 0.0          // what all the moves add to the cut's weight
	toBeat := -negligible // the total that further moves must get below to be kept
	kept := 0             // how many moves lead to the lightest cut so far
	for from := true; side(from).Len() > 0 && len(moves) < kept+maxMovesWithoutGain; {
		node, cost := side(from).take()
		if moved[node] || cost != costs[node] { // the queue keeps outdated entries
			continue
		}
		moved[node] = true
		picked[node] = !from
		moves = append(moves, node)
		total += cost
		for _, a := range g[node] {
			if picked[a.to] == from {
				costs[a.to] -= 2 * a.weight
			} else {
				costs[a.to] += 2 * a.weight
			}
			side(picked[a.to]).add(a.to, costs[a.to])
		}
		from = !from
		if len(moves)%2 == 0 && total < toBeat {
			toBeat = total - negligible
			kept = len(moves)
		}
	}
	for _, node := range moves[kept:] {
		picked[node] = !picked[node]
	}
	return kept > 0
}

// costOfMoving is how much heavier the cut gets if a node changes sides.
func (g graph) costOfMoving(node int, picked []bool) (cost float64) {
	for _, a := range g[node] {
		if picked[a.to] == picked[node] {
			cost += a.weight
		} else {
			cost -= a.weight
		}
	}
	return cost
}
