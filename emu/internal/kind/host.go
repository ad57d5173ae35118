package kind

import (
	"net/netip"

	"emu/emu/internal/spec"
)

// host is a node with no daemon, and a default route over its one link.
func host(site spec.Site, node *spec.Node) {
	ipStack(site, node)
	node.Routing = spec.Static
	planned := &site.Nodes[site.Node]
	for _, p := range site.Ports[site.Node] {
		gateways := addressesOf(endPrefixes(site, p.Link, p.Peer))
		if site.OnLAN(p) {
			gateways = []netip.Addr{planned.Gateway, planned.Gateway6}
		}
		for _, via := range gateways {
			if via.IsValid() && !p.Own.Bare {
				node.Gateways = append(node.Gateways, spec.Gateway{Index: p.Own.Index, Via: via})
			}
		}
	}
}
