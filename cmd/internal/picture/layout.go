package picture

import (
	"cmp"
	"math"
	"slices"

	"emu/topo"
)

// place gives each node its point, and the scene its size.
func (s *Scene) place(plan *topo.Plan) {
	neighbours := make([][]int, len(s.Nodes))
	for _, l := range s.Links {
		a, b := l.Ends[0], l.Ends[1]
		neighbours[a], neighbours[b] = append(neighbours[a], b), append(neighbours[b], a)
	}
	width := 0.0
	for _, n := range s.Nodes {
		width += n.Width / float64(len(s.Nodes))
	}
	spacing := width + 75 + 200/float64(len(s.Nodes)+1)
	points, placed := onMap(plan, neighbours, spacing)
	var parts [][]int
	if mapped := slices.DeleteFunc(indexes(len(placed)), func(n int) bool { return !placed[n] }); len(mapped) > 0 {
		parts = append(parts, mapped)
	}
	for start := range s.Nodes {
		if !placed[start] {
			part, _ := reach(neighbours, start)
			for i, p := range untangled(neighbours, part) {
				points[part[i]], placed[part[i]] = p.times(spacing), true
			}
			parts = append(parts, part)
		}
	}
	for i, p := range points {
		s.Nodes[i].Point = p
	}
	slices.SortStableFunc(parts, func(a, b []int) int { return len(b) - len(a) })
	s.pack(parts)
}

func indexes(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

// reach returns the nodes that start leads to, nearest first, and their hops.
func reach(neighbours [][]int, start int) (order []int, hops map[int]int) {
	order, hops = []int{start}, map[int]int{start: 0}
	for i := 0; i < len(order); i++ {
		for _, next := range neighbours[order[i]] {
			if _, seen := hops[next]; !seen {
				order, hops[next] = append(order, next), hops[order[i]]+1
			}
		}
	}
	return order, hops
}

// pack sets the parts in rows, each without overlaps.
func (s *Scene) pack(parts [][]int) {
	at, limit := Point{margin, margin}, 130*math.Sqrt(float64(len(s.Nodes)))+300
	for _, part := range parts {
		s.separate(part)
		low, high := Point{math.Inf(1), math.Inf(1)}, Point{math.Inf(-1), math.Inf(-1)}
		for _, i := range part {
			n := &s.Nodes[i]
			low = Point{min(low.X, n.X-n.Width/2), min(low.Y, n.Y-nodeHeight/2)}
			high = Point{max(high.X, n.X+n.Width/2), max(high.Y, n.Y+nodeHeight/2)}
		}
		size := high.minus(low).plus(Point{margin, margin})
		if at.X > margin && at.X+size.X > max(limit, s.Width) {
			at = Point{margin, s.Height}
		}
		for _, i := range part {
			s.Nodes[i].Point = s.Nodes[i].plus(at).minus(low).rounded()
		}
		at.X += size.X
		s.Width, s.Height = max(s.Width, math.Ceil(at.X)), max(s.Height, math.Ceil(at.Y+size.Y))
	}
}

// separate pushes boxes apart until a cost fits between any two.
func (s *Scene) separate(part []int) {
	const gapX, gapY, widest = 34, 24, 2*captionLength*letterWidth + 16
	part = slices.Clone(part)
	for round, moved := 0, true; moved && round < min(400, 1+400_000/len(part)); round++ {
		moved = false
		slices.SortFunc(part, func(a, b int) int { return cmp.Or(cmp.Compare(s.Nodes[a].X, s.Nodes[b].X), a-b) })
		for i, first := range part {
			for _, second := range part[i+1 : min(i+300, len(part))] {
				a, b := &s.Nodes[first], &s.Nodes[second]
				d, room := b.minus(a.Point), Point{(a.Width+b.Width)/2 + gapX, nodeHeight + gapY}
				if d.X > widest+gapX {
					break
				}
				// Along the line between them, which keeps each on its side of the other.
				if filled := max(math.Abs(d.X)/room.X, math.Abs(d.Y)/room.Y); filled < 0.99 {
					push := Point{math.Cos(float64(second)), math.Sin(float64(second))}.times(5)
					if filled > 0.01 {
						push = d.times(min((1/filled-1)/2, 12/d.length()))
					}
					a.Point, b.Point, moved = a.minus(push), b.plus(push), true
				}
			}
		}
	}
}
