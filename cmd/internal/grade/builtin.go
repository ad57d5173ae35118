package grade

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"emu/topo"
)

const (
	// interval is what the built-in cases tell a daemon to send at.
	interval = 250 * time.Millisecond
	// costOne is a cost of 1, since costs count hundredths.
	costOne topo.Cost = 100
	// kiteInfinity is above the cost of any path in a kite, and soon counted up to.
	kiteInfinity = 32 * costOne
)

// BuiltIn returns the standard cases. The seed chooses the costs, which router has
// which place, and the random graph.
func BuiltIn(seed uint64) (Set, error) {
	random := rand.New(rand.NewPCG(seed, 0))
	graph, err := randomGraph(random)
	if err != nil {
		return nil, err
	}
	line, _ := network(random, 3, []edge{{from: 0, to: 1, least: 1, most: 5}, {from: 1, to: 2, least: 1, most: 5}})
	return Set{
		{line, []testCase{{name: "line", points: 5}}},
		costSeries(random),
		{graph, []testCase{{name: "random-graph", points: 10}}},
		linkSeries(random),
		outageSeries(random),
		{lossy(random), []testCase{{name: "loss", points: 10}}},
	}, nil
}

// edge joins two routers, by their places, at a cost from least to most.
type edge struct{ from, to, least, most int }

// network draws the edges' costs, and which router has which place. It also returns the
// routers' names, by their places.
func network(random *rand.Rand, routers int, edges []edge) (*topo.Topology, []string) {
	t := &topo.Topology{Name: "grade", Routing: topo.Routing{Protocol: topo.RIP, Interval: interval}}
	var names []string
	for i, place := range random.Perm(routers) {
		t.Nodes = append(t.Nodes, topo.Node{Name: "r" + strconv.Itoa(i+1), NoDaemon: true})
		names = append(names, "r"+strconv.Itoa(place+1))
	}
	for _, e := range edges {
		link := topo.Link{Ends: [2]string{names[e.from], names[e.to]}}
		link.Cost = topo.Cost(e.least+random.IntN(e.most-e.least+1)) * costOne
		t.Links = append(t.Links, link)
	}
	return t, names
}

// kite is a triangle with a tail. The way from a to c by b is cheaper than their link.
//
//	a ───── c ── d ── e
//	 ╲     ╱
//	  ╲ b ╱
type kite struct {
	*topo.Topology
	a, b, c, d, e string
}

var kiteEdges = []edge{
	{from: 0, to: 1, least: 3, most: 4},  // a b
	{from: 1, to: 2, least: 2, most: 3},  // b c
	{from: 0, to: 2, least: 9, most: 11}, // a c
	{from: 2, to: 3, least: 2, most: 4},  // c d
	{from: 3, to: 4, least: 2, most: 4},  // d e
}

func newKite(random *rand.Rand) kite {
	t, names := network(random, 5, kiteEdges)
	t.Routing.Infinity = kiteInfinity
	return kite{t, names[0], names[1], names[2], names[3], names[4]}
}

func costSeries(random *rand.Rand) series {
	k := newKite(random)
	return series{k.Topology, []testCase{
		{name: "small-graph", points: 5},
		{name: "cheaper-link", points: 10, changes: []change{setCost(k.a, k.c, "1")}},
		{name: "dearer-link", points: 10, changes: []change{setCost(k.b, k.c, "20")}},
	}}
}

func linkSeries(random *rand.Rand) series {
	k := newKite(random)
	return series{k.Topology, []testCase{
		{name: "lost-carrier", points: 10, changes: []change{onLink(k.b, k.c, topo.LinkDown), onLink(k.b, k.c, topo.LinkUp)}},
		{name: "silent-cut", points: 10, changes: []change{onLink(k.a, k.b, topo.LinkCut), onLink(k.a, k.b, topo.LinkUp)}},
		{name: "restarted-router", points: 10, changes: []change{reboot(k.d, k.c, k.e)}},
	}}
}

// outageSeries cuts the tail off the triangle, round which a stale route can then loop.
func outageSeries(random *rand.Rand) series {
	k := newKite(random)
	groups := [][]string{{k.a, k.b, k.c}, {k.d, k.e}}
	split := change{
		text:   "partition " + strings.Join(groups[0], ",") + " " + strings.Join(groups[1], ","),
		faults: []topo.Fault{{Action: topo.Partition, Groups: groups}},
	}
	heal := change{"partition --heal", []topo.Fault{{Action: topo.Heal}}}
	return series{k.Topology, []testCase{
		{name: "partition", points: 10, changes: []change{split, heal}},
		{name: "dead-router", points: 10, changes: []change{onNode(k.b, topo.NodeStop)}},
	}}
}

// lossy is a kite with a shorter tail, whose links lose packets from the start.
func lossy(random *rand.Rand) *topo.Topology {
	t, _ := network(random, 4, kiteEdges[:4])
	t.Routing.Infinity = kiteInfinity
	t.Seed = new(random.Uint64())
	for i := range t.Links {
		t.Links[i].Loss = 0.1
	}
	return t
}

// randomGraph draws until some link is no shortest path, so that counting hops cannot pass.
func randomGraph(random *rand.Rand) (*topo.Topology, error) {
	for {
		t, err := topo.Generate("random", "7", random.Uint64())
		if err != nil {
			return nil, err
		}
		t.CostUnit = 0
		t.Routing = topo.Routing{Protocol: topo.RIP, Interval: interval}
		for i := range t.Nodes {
			t.Nodes[i].NoDaemon = true
		}
		plan, err := t.Plan(nil)
		if err != nil {
			return nil, err
		}
		paths := plan.Paths(nil)
		isDetour := func(link topo.PlanLink) bool {
			best, _ := paths.Cost(link.Ends[0].Node, link.Ends[1].Node)
			return best < link.Cost
		}
		if slices.ContainsFunc(plan.Links, isDetour) {
			return t, nil
		}
	}
}

func onLink(a, b string, action topo.Action) change {
	return change{fmt.Sprintf("link %s %s %s", a, b, action), []topo.Fault{{Action: action, Nodes: []string{a, b}}}}
}

func onNode(node string, action topo.Action) change {
	return change{fmt.Sprintf("node %s %s", node, action), []topo.Fault{{Action: action, Nodes: []string{node}}}}
}

func setCost(a, b, cost string) change {
	c := onLink(a, b, topo.LinkSet)
	c.text += " --cost " + cost
	c.faults[0].Settings = map[string]string{"cost": cost}
	return c
}

// reboot lowers the router's interfaces while it is off. That makes its kernel drop
// even the routes tagged as static, which would otherwise pass for relearned ones.
func reboot(node string, neighbours ...string) change {
	faults := onNode(node, topo.NodeStop).faults
	for _, neighbour := range neighbours {
		faults = slices.Concat(faults, onLink(node, neighbour, topo.LinkDown).faults, onLink(node, neighbour, topo.LinkUp).faults)
	}
	return change{"a restart of " + node, slices.Concat(faults, onNode(node, topo.NodeStart).faults)}
}
