package picture

import (
	"math"
	"unicode/utf8"
)

func (l *Link) pair() [2]int { return [2]int{min(l.Ends[0], l.Ends[1]), max(l.Ends[0], l.Ends[1])} }

// along returns the point at t, from 0 to 1, of a quadratic Bézier curve.
func along(ends [2]Point, control Point, t float64) Point {
	return ends[0].times((1 - t) * (1 - t)).plus(control.times(2 * t * (1 - t))).plus(ends[1].times(t * t))
}

func (s *Scene) ends(l *Link) [2]Point {
	return [2]Point{s.Nodes[l.Ends[0]].Point, s.Nodes[l.Ends[1]].Point}
}

// chord is the straight line between two nodes, from which their links bend away.
type chord [2]Point

func (c chord) length() float64 { return c[1].minus(c[0]).length() }

// control returns the point that is bend pixels to one side of the middle.
func (c chord) control(bend float64) Point {
	d := c[1].minus(c[0])
	middle := c[0].plus(d.times(0.5))
	across := Point{-d.Y, d.X}.times(1 / (d.length() + 1e-9))
	return middle.plus(across.times(bend))
}

// curve returns points along the chord when it is bent.
func (c chord) curve(bend float64) (points []Point) {
	control := c.control(bend)
	samples := min(int(c.length()/12)+1, 100)
	for k := range samples {
		points = append(points, along(c, control, float64(k)/float64(samples)))
	}
	return points
}

// trails holds the cells of a fine grid that links pass through.
type trails map[Point]bool

func trailCell(p Point) Point { return p.times(1.0 / 14).rounded() }

// bestBend leads a link round nodes that it would seem to join, and a long one
// away from other links. It bends as little as will do.
func (c chord) bestBend(nodes boxes, links trails) (best float64) {
	const long = 300
	least := math.Inf(1)
	for _, bend := range []float64{0, 30, -30, 60, -60, 100, -100, 160, -160, 240, -240} {
		clutter := math.Abs(bend) / 40
		if clutter >= least || math.Abs(bend) > max(100, c.length()/2.5) {
			break
		}
		for _, p := range c.curve(bend) {
			if nodes.hit(box{p, Point{4, 4}}, c[0], c[1]) {
				clutter += 4
			} else if c.length() > long && links[trailCell(p)] {
				clutter++
			}
		}
		if clutter < least {
			best, least = bend, clutter
		}
	}
	return best
}

// bendLinks gives each link its curve. Parallel links bend together, and fan out.
func (s *Scene) bendLinks() {
	bundles := map[[2]int][]*Link{}
	for i := range s.Links {
		l := &s.Links[i]
		bundles[l.pair()] = append(bundles[l.pair()], l)
	}
	nodes, drawn := s.nodeBoxes(), trails{}
	for i := range s.Links {
		bundle := bundles[s.Links[i].pair()]
		if bundle[0] != &s.Links[i] {
			continue
		}
		line := chord(s.ends(bundle[0]))
		bend := 0.0
		if !s.Nodes[bundle[0].Ends[0]].inTier {
			bend = line.bestBend(nodes, drawn)
		}
		for _, p := range line.curve(bend) {
			drawn[trailCell(p)] = true
		}
		for k, l := range bundle {
			offset := (float64(k) - float64(len(bundle)-1)/2) * min(36, 80/float64(len(bundle)))
			l.Control = line.control(bend + offset).rounded()
		}
	}
}

// placeCosts puts each cost as near its link's middle as there is room. Of
// parallel links with one cost, the first shows it.
func (s *Scene) placeCosts() {
	type twin struct {
		pair [2]int
		cost string
	}
	taken, shown := s.nodeBoxes(), map[twin]bool{}
	for i := range s.Links {
		l := &s.Links[i]
		key := twin{l.pair(), l.text()}
		half := Point{float64(utf8.RuneCountInString(key.cost))*costLetter/2 + 2, costHeight / 2}
		for _, t := range []float64{0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82} {
			b := box{along(s.ends(l), l.Control, t).rounded(), half}
			if !shown[key] && !taken.hit(b) {
				taken.add(b)
				l.CostAt = &b.centre
				shown[key] = true
			}
		}
	}
}
