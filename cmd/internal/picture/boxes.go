package picture

import (
	"math"
	"slices"
)

// box is a rectangle about its centre.
type box struct{ centre, half Point }

// boxes finds overlaps through a grid of cells.
type boxes map[[2]int][]box

func (b box) cells(yield func([2]int) bool) {
	const cell = 64
	for x := int(b.centre.X-b.half.X) / cell; x <= int(b.centre.X+b.half.X)/cell; x++ {
		for y := int(b.centre.Y-b.half.Y) / cell; y <= int(b.centre.Y+b.half.Y)/cell; y++ {
			if !yield([2]int{x, y}) {
				return
			}
		}
	}
}

func (all boxes) add(b box) {
	for cell := range b.cells {
		all[cell] = append(all[cell], b)
	}
}

// hit reports whether b overlaps a box whose centre is not among the exceptions.
func (all boxes) hit(b box, except ...Point) bool {
	for cell := range b.cells {
		for _, other := range all[cell] {
			d, room := other.centre.minus(b.centre), other.half.plus(b.half)
			if math.Abs(d.X) < room.X && math.Abs(d.Y) < room.Y && !slices.Contains(except, other.centre) {
				return true
			}
		}
	}
	return false
}

func (s *Scene) nodeBoxes() boxes {
	all := boxes{}
	for _, n := range s.Nodes {
		all.add(box{n.Point, Point{n.Width / 2, nodeHeight / 2}})
	}
	return all
}
