package topo

import (
	"fmt"
	"strings"

	"emu/topo/internal/spf"
)

func (p *Plan) warnf(format string, args ...any) {
	p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...))
}

// warnOfCase looks for names that a hosts file cannot tell apart.
func (p *Plan) warnOfCase() {
	first := make(map[string]string, len(p.Nodes))
	for _, n := range p.Nodes {
		folded := strings.ToLower(n.Name)
		if other, ok := first[folded]; ok {
			p.warnf("nodes %q and %q differ only in case, which host name look-ups ignore; rename one, or use their addresses",
				other, n.Name)
			continue
		}
		first[folded] = n.Name
	}
}

// warnOfHops looks for a best path that outlasts a packet's TTL.
func (p *Plan) warnOfHops(g *spf.Graph, components []spf.Component) {
	if path, ok := g.HopsOver(components, maxHops); ok {
		p.warnf("the best path from %s to %s has %d hops, but an IP packet survives only %d; add a shortcut if they must reach each other",
			p.Nodes[path.From].Name, p.Nodes[path.To].Name, path.Hops, maxHops)
	}
}
