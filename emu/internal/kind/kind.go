package kind

import (
	"emu/emu/internal/spec"
	"emu/topo"
)

// Complete adds to a bare node's spec all that follows from its kind.
func Complete(site spec.Site, node *spec.Node) {
	planned := site.Nodes[site.Node]
	switch {
	case node.Guest != nil:
		guest(site, node)
	case planned.Switch:
		ethernetSwitch(site, node)
	case planned.Manual:
		manual(site, node)
	case planned.Host:
		host(site, node)
	case planned.HasForeignDaemon():
		userDaemon(site, node)
	default:
		router(site, node)
	}
	ownFiles(site, node)
	node.Tuning = tuning(site)
	if len(planned.Run) > 0 {
		node.Program = program(site)
	}
	if planned.Container != nil {
		container(site, node)
	}
	if planned.Daemon != topo.DVD {
		suite(site, node)
	}
}
