package emu_test

import (
	"slices"
	"testing"

	"emu/emu"
	"emu/topo"
)

func TestFollow(t *testing.T) {
	topology, err := topo.Parse("tail", []byte("links: [A B, B C, C A, C D]"))
	if err != nil {
		t.Fatal(err)
	}
	plan, err := topology.Plan(nil)
	if err != nil {
		t.Fatal(err)
	}
	const a, b, d = 0, 1, 3
	for name, c := range map[string]struct {
		next, links []int
		end         int
	}{
		"delivered":     {next: []int{0, 1, 3}, links: []int{0, 1, 3}, end: d},
		"black hole":    {next: []int{0, -1, 3}, links: []int{0}, end: b},
		"loop of two":   {next: []int{0, 0, 3}, links: []int{0}, end: b},
		"loop of three": {next: []int{0, 1, 2}, links: []int{0, 1, 2}, end: a},
	} {
		links, end := emu.Follow(plan, a, d, func(node int) int { return c.next[node] })
		if !slices.Equal(links, c.links) || end != c.end {
			t.Errorf("%s: took links %v to node %d, want %v to %d", name, links, end, c.links, c.end)
		}
	}
}
