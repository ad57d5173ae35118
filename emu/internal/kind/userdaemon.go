package kind

import (
	"strings"

	"emu/emu/internal/spec"
)

// userDaemon is a router whose routing is left to its user's own program.
func userDaemon(site spec.Site, node *spec.Node) {
	ipStack(site, node)
	node.Routing = spec.ForeignDaemon
	node.Program = program(site)
}

// program is a node's `run` commands, with what they are told of the node.
func program(site spec.Site) *spec.Program {
	planned := site.Nodes[site.Node]
	told := spec.Neighbours{
		Node:       planned.Name,
		Address:    planned.Address,
		Protocol:   site.Routing.Protocol,
		Interval:   site.Routing.Interval.Seconds(),
		Infinity:   int64(site.Routing.Infinity / site.MetricUnit),
		Neighbours: []spec.Neighbour{},
	}
	for _, p := range site.Ports[site.Node] {
		cost := site.Links[p.Link].Cost
		for _, far := range site.Across(p) {
			// The hosts of a LAN are reached by its subnet, and speak no protocol.
			if site.OnLAN(p) && site.Nodes[far.Own.Node].Host {
				continue
			}
			told.Neighbours = append(told.Neighbours, spec.Neighbour{
				Name:      site.NodeName(far.Own.Node),
				Interface: p.Own.Interface,
				Address:   site.EndAddress(far.Own),
				Cost:      cost,
				Metric:    int64(cost / site.MetricUnit),
			})
		}
	}
	return &spec.Program{Script: strings.Join(planned.Run, "\n"), Dir: site.Dir, Neighbours: told}
}
