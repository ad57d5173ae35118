package picture

import (
	"cmp"
	"math"
	"slices"

	"emu/topo"
)

// onMap places the nodes that have a location, and those that links join to them.
func onMap(plan *topo.Plan, neighbours [][]int, spacing float64) (points []Point, placed []bool) {
	points = make([]Point, len(plan.Nodes))
	placed = make([]bool, len(plan.Nodes))
	var located []int
	for i, n := range plan.Nodes {
		if n.Location != nil {
			points[i] = Point{n.Location.Longitude, -n.Location.Latitude}
			located = append(located, i)
		}
	}
	if len(located) < 2 || 3*len(located) < len(points) {
		return points, placed // too few locations to make a map of
	}
	spread := project(points, located, spacing)
	if !spread {
		return points, placed
	}
	// A node with no location starts on the neighbour that a search reaches it from.
	queue := slices.Clone(located)
	for _, node := range located {
		placed[node] = true
	}
	for i := 0; i < len(queue); i++ {
		for _, next := range neighbours[queue[i]] {
			if !placed[next] {
				points[next] = points[queue[i]]
				placed[next] = true
				queue = append(queue, next)
			}
		}
	}
	// It then moves among its neighbours, a little aside so that no two coincide.
	for range 20 {
		for _, node := range queue[len(located):] {
			var sum Point
			for _, next := range neighbours[node] {
				sum = sum.plus(points[next])
			}
			aside := Point{math.Cos(float64(node)), math.Sin(float64(node))}.times(spacing / 3)
			points[node] = sum.plus(aside).times(1 / float64(len(neighbours[node])))
		}
	}
	return points, placed
}

// project turns degrees into pixels, like a metro map: north stays up and west
// left, but crowded regions grow and oceans shrink. It fails if all are in one place.
func project(points []Point, nodes []int, spacing float64) bool {
	// The map's edge goes through the widest gap in longitude.
	slices.SortStableFunc(nodes, func(a, b int) int { return cmp.Compare(points[a].X, points[b].X) })
	widest := points[nodes[0]].X + 360 - points[nodes[len(nodes)-1]].X
	edge := -180.0
	for i := 1; i < len(nodes); i++ {
		if gap := points[nodes[i]].X - points[nodes[i-1]].X; gap > 1.5*widest {
			widest, edge = gap, points[nodes[i]].X
		}
	}
	xs, ys := make([]float64, len(nodes)), make([]float64, len(nodes))
	latitude := 0.0 // the mean
	for i, node := range nodes {
		xs[i], ys[i] = math.Mod(points[node].X-edge+360, 360), points[node].Y
		latitude += ys[i] / float64(len(nodes))
	}
	wide := (slices.Max(xs) - slices.Min(xs)) * math.Cos(latitude*math.Pi/180)
	tall := slices.Max(ys) - slices.Min(ys)
	if wide+tall < 1e-9 {
		return false
	}
	aspect := min(max(1.3*wide/(tall+1e-9), 0.8), 1.9)
	height := spacing * math.Sqrt(1.15*float64(len(nodes))/aspect)
	xs, ys = evened(xs), evened(ys)
	for i, node := range nodes {
		points[node] = Point{xs[i] * height * aspect, ys[i] * height}
	}
	return true
}

// evened maps values into 0 to 1, mostly by their rank.
func evened(values []float64) []float64 {
	const byRank = 0.7
	sorted := slices.Sorted(slices.Values(values))
	even := make([]float64, len(values))
	for i, v := range values {
		rank, _ := slices.BinarySearch(sorted, v)
		even[i] = byRank*float64(rank)/float64(len(values)-1) + (1-byRank)*(v-sorted[0])/(sorted[len(sorted)-1]-sorted[0]+1e-9)
	}
	return even
}
