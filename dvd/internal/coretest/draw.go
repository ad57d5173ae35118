package coretest

import (
	"net/netip"
	"time"

	"pgregory.net/rapid"

	"emu/dvd/internal/core"
)

// MaxCost is the largest cost that Draw and Disturb give a link. It is small
// so that ties are common.
const MaxCost = 6

// Draw makes a random lossy network, which may have parallel links, several parts,
// LANs of any size, multipath and an order of preference.
func Draw(t *rapid.T, maxNodes int, setup core.Setup) *Network {
	nodes := rapid.IntRange(2, maxNodes).Draw(t, "nodes")
	links := make([]Link, rapid.IntRange(nodes-1, 3*nodes).Draw(t, "links"))
	for i := range links {
		a := rapid.IntRange(0, nodes-1).Draw(t, "end")
		b := (a + rapid.IntRange(1, nodes-1).Draw(t, "other end")) % nodes
		links[i] = Link{
			Ends:  [2]int{a, b},
			Cost:  drawCost(t),
			Delay: drawDelay(t),
		}
	}
	for lan := range rapid.IntRange(0, 3).Draw(t, "LANs") {
		for _, member := range drawNodes(t, nodes, "members") {
			links = append(links, Link{Ends: [2]int{member}, LAN: lan + 1, Cost: drawCost(t), Delay: drawDelay(t)})
		}
	}
	setup.Multipath = rapid.Bool().Draw(t, "multipath")
	if rapid.Bool().Draw(t, "prefer") {
		setup.Prefer = highestFirst(nodes, len(links))
	}
	n := New(nodes, links, setup, rapid.Uint64().Draw(t, "seed"))
	n.Loss = rapid.SampledFrom([]float64{0, 0.1, 0.3}).Draw(t, "loss")
	n.Jitter = rapid.SampledFrom([]time.Duration{0, 5 * time.Millisecond, 80 * time.Millisecond}).Draw(t, "jitter")
	return n
}

// highestFirst prefers the highest node and then the highest link, against every default.
func highestFirst(nodes, links int) core.Preference {
	prefer := core.Preference{}
	for node := nodes - 1; node >= 0; node-- {
		for index := links; index > 0; index-- {
			rank := len(prefer)
			prefer[core.Hop{Interface: index, Address: Prefix(node).Addr()}] = rank
		}
	}
	return prefer
}

// DrawShared has some nodes announce a default route, and some a subnet within it.
func (n *Network) DrawShared(t *rapid.T) {
	n.Shared = nil
	for _, prefix := range []string{"0.0.0.0/0", "192.0.2.0/24"} {
		n.Shared = append(n.Shared, SharedPrefix{netip.MustParsePrefix(prefix), drawNodes(t, len(n.Routers), "announcers")})
	}
}

func drawNodes(t *rapid.T, nodes int, label string) []int {
	return rapid.SliceOfNDistinct(rapid.IntRange(0, nodes-1), 1, nodes, rapid.ID).Draw(t, label)
}

func drawDelay(t *rapid.T) time.Duration {
	return time.Duration(rapid.IntRange(1, 30).Draw(t, "delay")) * time.Millisecond
}

func drawCost(t *rapid.T) core.Metric {
	return core.Metric(rapid.IntRange(1, MaxCost).Draw(t, "cost"))
}

// Disturb makes one random change, and runs for a random time that is often
// too short to recover from it. It calls start to revive a stopped node.
func (n *Network) Disturb(t *rapid.T, start func(node int)) {
	l := &n.Links[rapid.IntRange(0, len(n.Links)-1).Draw(t, "link")]
	switch rapid.SampledFrom([]string{"down", "cut", "one way", "cost", "announce", "power"}).Draw(t, "fault") {
	case "down":
		l.Down = !l.Down
	case "cut":
		l.Cut = !l.Cut
	case "one way":
		end := rapid.IntRange(0, 1).Draw(t, "muted end")
		l.Mute[end] = !l.Mute[end]
	case "cost":
		l.Cost = drawCost(t)
	case "announce":
		if len(n.Shared) > 0 {
			n.DrawShared(t)
		}
	case "power":
		if node := l.Ends[0]; n.Routers[node] == nil {
			start(node)
		} else {
			n.Stop(node)
		}
	}
	n.Reconfigure()
	n.Run(rapid.SampledFrom([]time.Duration{0, 3, 20, 100, 700, 5000}).Draw(t, "pause") * time.Millisecond)
}
