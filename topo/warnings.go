package topo

import (
	"fmt"
	"strings"
)

func (p *Plan) warnOfCase() {
	first := make(map[string]string, len(p.Nodes))
	for _, n := range p.Nodes {
		folded := strings.ToLower(n.Name)
		if other, ok := first[folded]; ok {
			p.Warnings = append(p.Warnings, fmt.Sprintf(
				"nodes %q and %q differ only in case, which host name look-ups ignore; rename one, or use their addresses",
				other, n.Name))
			continue
		}
		first[folded] = n.Name
	}
}

// warnOfHops looks for a best path that outlasts a packet's TTL. Trying all
// pairs would dominate planning, so it sweeps each component a few times, each
// from the far end of the last sweep. That is exact for trees and for rings of
// equal links, and elsewhere may miss a path but never invents one.
func (p *Plan) warnOfHops(g *graph, parts []component) {
	const sweeps = 3
	s := newSearch(g)
	hops := make([]int, len(p.Nodes))
	for _, c := range parts {
		if len(c.nodes)-1 <= maxHops {
			continue
		}
		from, to, most := c.nodes[0], 0, 0
		for range sweeps {
			s.run(from)
			to, hops[from], most = from, 0, 0
			for _, n := range s.order[1:] {
				if hops[n] = hops[s.towardSource(n).to] + 1; hops[n] > most {
					from, most = int(n), hops[n]
				}
			}
		}
		if most > maxHops {
			p.Warnings = append(p.Warnings, fmt.Sprintf(
				"the best path from %s to %s has %d hops, but an IP packet survives only %d; add a shortcut if they must reach each other",
				p.Nodes[from].Name, p.Nodes[to].Name, most, maxHops))
			return
		}
	}
}
