package kind

import "emu/emu/internal/spec"

// manual is a host or a router that gets no daemon, no route, and only the addresses that its user chose.
func manual(site spec.Site, node *spec.Node) {
	ipStack(site, node)
	node.Routing = spec.Static
	node.Manual = true
}
