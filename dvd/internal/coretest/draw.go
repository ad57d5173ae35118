package coretest

import (
	"time"

	"pgregory.net/rapid"

	"emu/dvd/internal/core"
)

// MaxCost is the largest cost that Draw and Disturb give a link. It is small
// so that ties are common.
const MaxCost = 6

// Draw makes a random lossy network, which may have parallel links and several parts.
func Draw(t *rapid.T, maxNodes int, setup core.Setup) *Network {
	nodes := rapid.IntRange(2, maxNodes).Draw(t, "nodes")
	links := make([]Link, rapid.IntRange(nodes-1, 3*nodes).Draw(t, "links"))
	for i := range links {
		a := rapid.IntRange(0, nodes-1).Draw(t, "end")
		b := (a + rapid.IntRange(1, nodes-1).Draw(t, "other end")) % nodes
		links[i] = Link{
			Ends:  [2]int{a, b},
			Cost:  drawCost(t),
			Delay: time.Duration(rapid.IntRange(1, 30).Draw(t, "delay")) * time.Millisecond,
		}
	}
	n := New(nodes, links, setup, rapid.Uint64().Draw(t, "seed"))
	n.Loss = rapid.SampledFrom([]float64{0, 0.1, 0.3}).Draw(t, "loss")
	n.Jitter = rapid.SampledFrom([]time.Duration{0, 5 * time.Millisecond, 80 * time.Millisecond}).Draw(t, "jitter")
	return n
}

func drawCost(t *rapid.T) core.Metric {
	return core.Metric(rapid.IntRange(1, MaxCost).Draw(t, "cost"))
}

// Disturb makes one random change, and runs for a random time that is often
// too short to recover from it. It calls start to revive a stopped node.
func (n *Network) Disturb(t *rapid.T, start func(node int)) {
	l := &n.Links[rapid.IntRange(0, len(n.Links)-1).Draw(t, "link")]
	switch rapid.SampledFrom([]string{"down", "cut", "cost", "power"}).Draw(t, "fault") {
	case "down":
		l.Down = !l.Down
	case "cut":
		l.Cut = !l.Cut
	case "cost":
		l.Cost = drawCost(t)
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
