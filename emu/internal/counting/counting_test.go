package counting

import (
	"slices"
	"testing"
	"time"

	"emu/topo"
)

func TestObserve(t *testing.T) {
	const a, b, c, d = 0, 1, 2, 3
	// All links cost 1.
	type change struct {
		node, via int
		cost      topo.Cost
	}
	for name, test := range map[string]struct {
		changes []change
		want    []int
	}{
		"two routers":          {[]change{{b, c, 1}, {a, b, 2}, {b, a, 3}, {a, b, 4}}, []int{a, b, a}},
		"a token round three":  {[]change{{c, d, 1}, {a, c, 2}, {b, c, 2}, {a, b, 3}, {c, a, 4}, {b, c, 5}}, []int{b, c, a, b}},
		"by way of a fall":     {[]change{{c, d, 1}, {a, c, 2}, {b, d, 9}, {a, d, 3}, {b, a, 4}, {a, b, 5}}, []int{a, b, a}},
		"an honest detour":     {[]change{{b, c, 1}, {a, b, 2}, {b, c, 10}, {a, b, 11}}, nil},
		"next hops swap roles": {[]change{{b, c, 1}, {a, b, 2}, {a, d, 5}, {b, a, 6}}, nil},
	} {
		detector := Detector{Pause: time.Second}
		var loop []int
		for _, next := range test.changes {
			count := detector.Observe(Change{Node: next.node, Via: next.via, Destination: 9, Cost: next.cost, LinkCost: 1})
			if count != nil {
				loop = count.Loop
			}
		}
		if !slices.Equal(loop, test.want) {
			t.Errorf("%s: loop %v, want %v", name, loop, test.want)
		}
	}
}
