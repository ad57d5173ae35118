package counting

import (
	"slices"
	"testing"
	"time"

	"emu/topo"
)

func TestObserve(t *testing.T) {
	const a, b, c, d = 0, 1, 2, 3
	for name, test := range map[string]struct {
		// Each change is a node, its next hop and its distance, over links of cost 1.
		changes [][3]int
		want    []int
	}{
		"two routers":          {[][3]int{{b, c, 1}, {a, b, 2}, {b, a, 3}, {a, b, 4}}, []int{a, b, a}},
		"a token round three":  {[][3]int{{c, d, 1}, {a, c, 2}, {b, c, 2}, {a, b, 3}, {c, a, 4}, {b, c, 5}}, []int{b, c, a, b}},
		"by way of a fall":     {[][3]int{{c, d, 1}, {a, c, 2}, {b, d, 9}, {a, d, 3}, {b, a, 4}, {a, b, 5}}, []int{a, b, a}},
		"an honest detour":     {[][3]int{{b, c, 1}, {a, b, 2}, {b, c, 10}, {a, b, 11}}, nil},
		"next hops swap roles": {[][3]int{{b, c, 1}, {a, b, 2}, {a, d, 5}, {b, a, 6}}, nil},
	} {
		detector := Detector{Pause: time.Second}
		var loop []int
		for _, change := range test.changes {
			if count := detector.Observe(Change{Node: change[0], Via: change[1], Destination: 9, Cost: topo.Cost(change[2]), LinkCost: 1}); count != nil {
				loop = count.Loop
			}
		}
		if !slices.Equal(loop, test.want) {
			t.Errorf("%s: loop %v, want %v", name, loop, test.want)
		}
	}
}
