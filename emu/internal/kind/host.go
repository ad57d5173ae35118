package kind

import "emu/emu/internal/spec"

// host is a node with no daemon, and a default route over its one link.
func host(site spec.Site, node *spec.Node) {
	ipStack(site, node)
	node.Routing = spec.Static
	for _, p := range site.Ports[site.Node] {
		for _, prefix := range endPrefixes(site, p.Link, p.Peer) {
			node.Gateways = append(node.Gateways, spec.Gateway{Index: p.Own.Index, Via: prefix.Addr()})
		}
	}
}
