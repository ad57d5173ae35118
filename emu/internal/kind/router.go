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
		Multipath:  site.Routing.Multipath,
		Prefer:     preferredHops(site),
	}
	for _, address := range site.Addresses(site.Node) {
		config.Announce = append(config.Announce, network.Single(address))
	}
	config.Announce = append(config.Announce, site.Nodes[site.Node].Announce...)
	for _, p := range portsByPreference(site) {
		link := site.Links[p.Link]
		iface := dvd.Interface{Name: p.Own.Interface, Cost: dvd.Cost(link.Cost), LAN: site.OnLAN(p)}
		for _, subnet := range []netip.Prefix{link.Subnet, link.Subnet6} {
			if subnet.IsValid() {
				iface.Announce = append(iface.Announce, subnet)
			}
		}
		if site.Nodes[p.Peer.Node].Host && !p.Peer.Bare {
			iface.Host = site.OwnAddresses(p.Peer.Node)
		}
		config.Interfaces = append(config.Interfaces, iface)
	}
	return config
}

// preferredHops orders the neighbours by name, where the order of the interfaces cannot.
func preferredHops(site spec.Site) (hops []dvd.NextHop) {
	ports := portsByPreference(site)
	if !slices.ContainsFunc(ports, site.OnLAN) {
		return nil
	}
	type neighbour struct{ own, far network.Port }
	var neighbours []neighbour
	for _, own := range ports {
		for _, far := range site.Across(own) {
			if site.Nodes[far.Own.Node].Routes() && !far.Own.Bare {
				neighbours = append(neighbours, neighbour{own, far})
			}
		}
	}
	slices.SortFunc(neighbours, func(a, b neighbour) int {
		return cmp.Or(
			cmp.Compare(site.NodeName(a.far.Own.Node), site.NodeName(b.far.Own.Node)),
			cmp.Compare(site.Links[a.own.Link].ID, site.Links[b.own.Link].ID),
			cmp.Compare(site.Links[a.far.Link].ID, site.Links[b.far.Link].ID),
		)
	})
	for _, n := range neighbours {
		addresses := []netip.Addr{{}} // any neighbour
		if site.OnLAN(n.own) {
			addresses = []netip.Addr{network.LinkLocal(network.MAC(n.far.Own)), n.far.Own.Address}
		}
		for _, address := range addresses {
			hops = append(hops, dvd.NextHop{Interface: n.own.Own.Interface, Neighbour: address})
		}
	}
	return hops
}

// portsByPreference is in the order that breaks ties between equal routes. It leaves out bare ports.
func portsByPreference(site spec.Site) []network.Port {
	ports := slices.DeleteFunc(slices.Clone(site.Ports[site.Node]), func(p network.Port) bool { return p.Own.Bare })
	return slices.SortedFunc(slices.Values(ports), func(a, b network.Port) int {
		return cmp.Or(
			cmp.Compare(site.NodeName(a.Peer.Node), site.NodeName(b.Peer.Node)),
			cmp.Compare(site.Links[a.Link].ID, site.Links[b.Link].ID),
		)
	})
}
