package kind

import "emu/emu/internal/spec"

// userDaemon is a router whose routing is left to its user's own program.
func userDaemon(site spec.Site, node *spec.Node) {
	ipStack(site, node)
	node.Routing = spec.ForeignDaemon
	node.Program = program(site)
}
