package kind

import (
	"cmp"
	"net/netip"
	"slices"

	"emu/dvd"
	"emu/emu/internal/network"
	"emu/emu/internal/spec"
)

// router is a node that runs emu's daemon.
func router(site spec.Site, node *spec.Node) {
	ipStack(site, node)
	node.Routing = spec.OwnDaemon
	node.Daemon = daemonConfig(site)
}

// daemonConfig tells a daemon its own interfaces and their costs, and no more.
func daemonConfig(site spec.Site) *dvd.Config {
	config := &dvd.Config{
		Protocol:   dvd.Protocol(site.Routing.Protocol),
		Interval:   site.Routing.Interval,
		Horizon:    dvd.Horizon(site.Routing.Horizon),
		Infinity:   dvd.Cost(site.Routing.Infinity),
		MetricUnit: dvd.Cost(site.MetricUnit),
	}
	for _, address := range site.Addresses(site.Node) {
		config.Announce = append(config.Announce, network.Single(address))
	}
	for _, p := range portsByPreference(site) {
		link := site.Links[p.Link]
		iface := dvd.Interface{Name: p.Own.Interface, Cost: dvd.Cost(link.Cost)}
		if link.Subnet.IsValid() {
			iface.Announce = []netip.Prefix{link.Subnet}
		}
		if site.Nodes[p.Peer.Node].Host {
			iface.Host = site.Addresses(p.Peer.Node)
		}
		config.Interfaces = append(config.Interfaces, iface)
	}
	return config
}

// portsByPreference is in the order that breaks ties between equal routes.
func portsByPreference(site spec.Site) []network.Port {
	return slices.SortedFunc(slices.Values(site.Ports[site.Node]), func(a, b network.Port) int {
		return cmp.Or(
			cmp.Compare(site.NodeName(a.Peer.Node), site.NodeName(b.Peer.Node)),
			cmp.Compare(site.Links[a.Link].ID, site.Links[b.Link].ID),
		)
	})
}
