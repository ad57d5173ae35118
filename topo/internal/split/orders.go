package split

import (
	"cmp"
	"container/heap"
	"slices"
)

// landmarks is how many nodes, far from each other, the orders start from.
const landmarks = 6

// orders lists the nodes in ways that keep neighbours together: by their distance
// from a landmark, and by how much nearer they are to one landmark than to another.
func (g graph) orders() (orders [][]int) {
	var distances [][]float64
	nearest := g.distancesFrom(0)
	for range min(landmarks, len(g)) {
		from := g.distancesFrom(slices.Index(nearest, slices.Max(nearest)))
		for node := range nearest {
			if distances == nil || from[node] < nearest[node] {
				nearest[node] = from[node]
			}
		}
		orders = append(orders, g.orderBy(func(node int) float64 { return from[node] }))
		for _, other := range distances {
			orders = append(orders, g.orderBy(func(node int) float64 { return from[node] - other[node] }))
		}
		distances = append(distances, from)
	}
	return orders
}

func (g graph) orderBy(key func(node int) float64) []int {
	order := make([]int, len(g))
	for node := range order {
		order[node] = node
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(key(a), key(b)) })
	return order
}

// distancesFrom returns each node's distance from source. An edge's length is the
// inverse of its weight, so one that is cheap to cut is long. Each component that
// the source does not reach is placed beyond the one before.
func (g graph) distancesFrom(source int) []float64 {
	distances := slices.Repeat([]float64{-1}, len(g))
	farthest := 0.0
	for i := range g {
		var next queue
		next.add((source+i)%len(g), farthest)
		for len(next) > 0 {
			node, distance := next.take()
			if distances[node] >= 0 {
				continue
			}
			distances[node] = distance
			farthest = distance + 1
			for _, a := range g[node] {
				next.add(a.to, distance+1/a.weight)
			}
		}
	}
	return distances
}

// queue gives nodes back by their keys, the lowest first. It is a [heap.Interface].
type queue []entry

type entry struct {
	node int
	key  float64
}

func (q *queue) add(node int, key float64) { heap.Push(q, entry{node, key}) }

func (q *queue) take() (node int, key float64) {
	e := heap.Pop(q).(entry)
	return e.node, e.key
}

func (q queue) Len() int           { return len(q) }
func (q queue) Less(i, j int) bool { return q[i].key < q[j].key }
func (q queue) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *queue) Push(e any)        { *q = append(*q, e.(entry)) }

func (q *queue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
