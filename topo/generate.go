package topo

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

// Shapes lists what [Generate] makes.
func Shapes() []string {
	return []string{"line", "ring", "star", "grid", "tree", "mesh", "fat-tree", "random"}
}

// Generate makes a topology of one of the [Shapes]. The size is the number of
// nodes; for a grid it is "WxH" or one side, and for a fat-tree the ports of a
// switch. The same seed always gives the same random graph.
func Generate(shape, size string, seed uint64) (*Topology, error) {
	first, second, twoSides := strings.Cut(strings.ReplaceAll(strings.ToLower(size), "×", "x"), "x")
	if !twoSides {
		second = first
	}
	n, err := strconv.Atoi(first)
	height, heightErr := strconv.Atoi(second)
	if err != nil || heightErr != nil || min(n, height) < 1 || max(n, height) > source.MaxNodes || twoSides && shape != "grid" {
		return nil, fmt.Errorf("size %q is not a whole number from 1 to %d, or for a grid two, as in 4x3", size, source.MaxNodes)
	}
	g := generator{newTopology(shape)}
	switch shape {
	case "line":
		g.grow(n, func(i int) int { return i - 1 })
	case "ring":
		if n < 3 {
			return nil, errors.New("a ring needs at least 3 nodes")
		}
		g.grow(n, func(i int) int { return i - 1 })
		g.join(n-1, 0)
	case "star":
		g.grow(n, func(int) int { return 0 })
	case "tree":
		g.grow(n, func(i int) int { return (i - 1) / 2 })
	case "grid":
		err = g.grid(n, height)
	case "mesh", "full-mesh":
		err = g.mesh(n)
	case "fat-tree", "fattree":
		err = g.fatTree(n)
	case "random":
		g.random(n, rand.New(rand.NewPCG(seed, 0)))
	default:
		err = fmt.Errorf("unknown shape %q; use one of %s", shape, strings.Join(Shapes(), ", "))
	}
	if err == nil {
		_, err = g.check()
	}
	if err != nil {
		return nil, err
	}
	return g.Topology, nil
}

type generator struct{ *Topology }

// add makes nodes numbered from 1, and returns the index of the first.
func (g generator) add(prefix string, count int) int {
	for i := range count {
		g.Nodes = append(g.Nodes, Node{Name: prefix + strconv.Itoa(i+1)})
	}
	return len(g.Nodes) - count
}

func (g generator) join(a, b int) {
	g.Links = append(g.Links, Link{Ends: [2]string{g.Nodes[a].Name, g.Nodes[b].Name}})
}

// grow makes a tree of n nodes, in which parent gives the index above each.
func (g generator) grow(n int, parent func(int) int) {
	g.add("r", n)
	for i := 1; i < n; i++ {
		g.join(parent(i), i)
	}
}

func (g generator) grid(width, height int) error {
	if width > source.MaxNodes/height {
		return source.ErrTooManyNodes
	}
	g.add("r", width*height)
	for i := range g.Nodes {
		if (i+1)%width != 0 {
			g.join(i, i+1)
		}
		if i+width < len(g.Nodes) {
			g.join(i, i+width)
		}
	}
	return nil
}

func (g generator) mesh(n int) error {
	if n-1 > 2*source.MaxLinks/n {
		return source.ErrTooManyLinks
	}
	g.add("r", n)
	for a := range n {
		for b := a + 1; b < n; b++ {
			g.join(a, b)
		}
	}
	return nil
}

// fatTree makes the three layers of switches, without their hosts.
func (g generator) fatTree(ports int) error {
	const mostPorts = 58 // more would pass source.MaxLinks
	if ports%2 != 0 || ports > mostPorts {
		return fmt.Errorf("a fat-tree needs an even number of ports, up to %d", mostPorts)
	}
	half := ports / 2
	core := g.add("core", half*half)
	aggregation := g.add("agg", ports*half)
	edge := g.add("edge", ports*half)
	for i := range ports * half {
		for port := range half {
			g.join(core+i%half*half+port, aggregation+i)
			g.join(aggregation+i, edge+i/half*half+port)
		}
	}
	return nil
}

// random makes a connected graph with three links at a node on average, and costs from 1 to 10.
func (g generator) random(n int, random *rand.Rand) {
	joined := map[[2]int]bool{}
	g.grow(n, func(i int) int {
		parent := random.IntN(i)
		joined[[2]int{parent, i}] = true
		return parent
	})
	for len(g.Links) < n*min(3, n-1)/2 {
		a := random.IntN(n)
		b := random.IntN(n)
		if a < b && !joined[[2]int{a, b}] {
			joined[[2]int{a, b}] = true
			g.join(a, b)
		}
	}
	for i := range g.Links {
		g.Links[i].Cost = Cost(1+random.IntN(10)) * unit.CostOne
	}
}
