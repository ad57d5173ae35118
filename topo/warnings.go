package topo

import (
	"fmt"
	"net/netip"
	"strings"

	"emu/topo/internal/spf"
)

func (p *Plan) warnf(format string, args ...any) {
	p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...))
}

// warnOfMTUs looks for a LAN that drops some of its members' frames.
func (p *Plan) warnOfMTUs() {
	first := map[*LAN]int{}
	warned := map[*LAN]bool{}
	for i := range p.Links {
		lan, mtu := p.LANOf(i), p.Links[i].Shaping.MTU
		switch {
		case lan == nil || warned[lan]:
		case first[lan] == 0:
			first[lan] = mtu
		case first[lan] != mtu:
			warned[lan] = true
			p.warnf("the LAN of switch %s has links of MTU %d and %d, and a switch drops a frame that is too large without a word; give them one MTU",
				p.Nodes[lan.Switches[0]].Name, first[lan], mtu)
		}
	}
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

// warnOfHostNames looks for nodes whose names mean something else too, in a look-up.
func (p *Plan) warnOfHostNames() {
	nodes := make(map[string]string, len(p.Nodes))
	for _, n := range p.Nodes {
		nodes[strings.ToLower(n.Name)] = n.Name
		if _, err := netip.ParseAddr(n.Name); err == nil || strings.EqualFold(n.Name, "localhost") {
			p.warnf("programs take the name of node %q for another address; rename the node, or call it %s in them", n.Name, n.Netns)
		}
	}
	warnIfHidden := func(alias, meaning string) {
		if node, ok := nodes[strings.ToLower(alias)]; ok {
			p.warnf("the host name %s means node %q, and not %s; rename that node if you need both", alias, node, meaning)
		}
	}
	for _, n := range p.Nodes {
		warnIfHidden(n.Netns, "node "+n.Name)
	}
	for _, link := range p.Links {
		for _, end := range link.Ends {
			if end.Address.IsValid() {
				name := p.Nodes[end.Node].Name
				warnIfHidden(name+"."+end.Interface, "an interface of "+name)
			}
		}
	}
}

// warnOfHops looks for a best path that outlasts a packet's TTL.
func (p *Plan) warnOfHops(g *spf.Graph, components []spf.Component) {
	if path, ok := g.HopsOver(components, maxHops); ok {
		p.warnf("the best path from %s to %s has %d hops, but an IP packet survives only %d; add a shortcut if they must reach each other",
			p.Nodes[path.From].Name, p.Nodes[path.To].Name, path.Hops, maxHops)
	}
}
