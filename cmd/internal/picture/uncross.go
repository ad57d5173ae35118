package picture

import (
	"math"
	"math/rand/v2"
	"slices"
)

// mostUncrossed is the most links that uncrossed is worth trying on.
const mostUncrossed = 30

// uncrossed moves nodes at random, by simulated annealing, toward a drawing with fewer
// crossings, at the price of less even distances. It returns start if it finds no such drawing.
func uncrossed(start []Point, links [][2]int) []Point {
	const tries, moves = 4, 3000
	random := rand.New(rand.NewPCG(1, 1))
	best, least := start, energy(start, links)
	for range tries {
		points, now := slices.Clone(start), energy(start, links)
		for move := range moves {
			heat := math.Pow(0.002, float64(move)/moves)
			node := random.IntN(len(points))
			before := points[node]
			points[node] = before.plus(Point{random.NormFloat64(), random.NormFloat64()}.times(math.Sqrt(heat)))
			after := energy(points, links)
			tolerance := heat * random.ExpFloat64()
			if after < now+tolerance {
				now = after
			} else {
				points[node] = before
			}
		}
		if now < least && crossings(points, links) < crossings(start, links) {
			best, least = points, now
		}
	}
	return best
}

// energy is what the annealing lowers. It grows with crossings, links far from one hop long,
// and nodes close to other nodes or links.
func energy(points []Point, links [][2]int) float64 {
	const crossing, nodeRoom, linkRoom = 3, 1.2, 0.55
	square := func(x float64) float64 { return x * x }
	sum := crossing * float64(crossings(points, links))
	for i, p := range points {
		for _, q := range points[:i] {
			sum += square(max(0, nodeRoom-p.minus(q).length()))
		}
	}
	for _, l := range links {
		line := chord{points[l[0]], points[l[1]]}
		sum += square(line.length() - 1)
		for i, p := range points {
			if i != l[0] && i != l[1] {
				sum += 20 * square(max(0, linkRoom-line.distanceTo(p)))
			}
		}
	}
	return sum
}

func (c chord) distanceTo(p Point) float64 {
	d, toP := c[1].minus(c[0]), p.minus(c[0])
	t := (d.X*toP.X + d.Y*toP.Y) / (d.X*d.X + d.Y*d.Y + 1e-9)
	return toP.minus(d.times(min(max(t, 0), 1))).length()
}
