package main

import (
	"net/netip"
	"strconv"
	"strings"

	"emu/topo"
)

func generate(shape, size string) *topo.Topology { return must(topo.Generate(shape, size, 0)) }

// grid is the size of a grid, as "WxH".
type grid string

func (g grid) String() string { return string(g) }

func (g *grid) Set(text string) error {
	if _, err := topo.Generate("grid", text, 0); err != nil {
		return err
	}
	*g = grid(text)
	return nil
}

func (g grid) topology() *topo.Topology { return generate("grid", string(g)) }

func (g grid) size() int { return len(g.topology().Nodes) }

func (g grid) routes() float64 { return float64(g.size() * (g.size() - 1)) }

// edges returns each link's ends, as indexes of nodes.
func (g grid) edges() (edges [][2]int) {
	for _, link := range must(g.topology().Plan(nil)).Links {
		edges = append(edges, [2]int{link.Ends[0].Node, link.Ends[1].Node})
	}
	return edges
}

// nameOf is the name that topo.Generate gives the node with an index.
func nameOf(node int) string { return "r" + strconv.Itoa(node+1) }

func netnsOf(node int) string { return "bench-" + nameOf(node) }

// build says how a graph becomes a lab.
type build struct {
	// shaped gives each link the delay of its cost, and numbered a subnet.
	shaped, numbered bool
	// noDaemon leaves emu's daemon out, and run is a command for every node.
	noDaemon bool
	run      []string
}

func (b build) of(g grid) string { return b.yaml(g.topology()) }

// yaml changes t to suit the build, and returns its file.
func (b build) yaml(t *topo.Topology) string {
	t.Name = "bench"
	if !b.shaped {
		t.CostUnit = 0
	}
	for i := range t.Nodes {
		t.Nodes[i].NoDaemon = b.noDaemon
		t.Nodes[i].Run = b.run
	}
	if b.numbered {
		for i := range t.Links {
			t.Links[i].Subnet = netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 1, byte(i / 64), byte(i % 64 * 4)}), 30)
		}
	}
	var text strings.Builder
	check(t.WriteYAML(&text))
	return text.String()
}
