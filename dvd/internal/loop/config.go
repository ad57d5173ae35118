package loop

import (
	"net/netip"
	"slices"
	"time"

	"emu/dvd/internal/classic"
	"emu/dvd/internal/core"
)

// Config is what a router is told, with costs in the protocol's own units.
type Config struct {
	// Interval, Horizon, Infinity and Unit are those of [core.Setup].
	Interval time.Duration
	Horizon  classic.Horizon
	Infinity core.Metric
	Unit     int64

	// Interfaces need not exist yet. Among equal routes, the earlier wins.
	Interfaces []Interface
	// Announce lists the prefixes that are always announced.
	Announce []netip.Prefix
	// Prefer lists next hops, the one that wins a tie first.
	Prefer    []NextHop
	Multipath bool
}

// NextHop is a neighbour on an interface, or any neighbour there if it has no address.
type NextHop struct {
	Interface string
	Address   netip.Addr
}

// Interface is a configured interface.
type Interface struct {
	Name string
	Cost core.Metric
	LAN  bool
	// Announce lists the prefixes that are announced while the interface runs.
	Announce []netip.Prefix
	// Host lists the addresses of a host at the far end, which speaks no protocol.
	Host []netip.Addr
}

// configure tells the core which of its interfaces work, and their addresses.
func (r *Router) configure() {
	c := &r.config
	setup := core.Setup{Interval: c.Interval, Horizon: c.Horizon, Infinity: c.Infinity, Unit: c.Unit, Multipath: c.Multipath}
	setup.Origins = appendOrigins(nil, c.Announce, 0)
	links := r.linksByName()
	setup.Prefer = preference(c.Prefer, links)
	wasRunning := r.running
	r.running = map[int]core.Interface{}
	r.hosts.wanted = map[netip.Addr]core.Route{}
	for _, wanted := range c.Interfaces {
		link := links[wanted.Name]
		if link == nil {
			continue
		}
		r.names[link.Index] = link.Name
		if !link.Running {
			continue
		}
		i := coreInterface(link, wanted.Cost)
		i.LAN = wanted.LAN
		r.running[i.Index] = i
		var metric core.Metric
		if wanted.LAN {
			metric = wanted.Cost // a LAN's hosts are a hop away
		}
		setup.Origins = appendOrigins(setup.Origins, wanted.Announce, metric)
		for _, address := range wanted.Host {
			route := r.hosts.add(i, address)
			setup.Origins = append(setup.Origins, core.Origin{Prefix: route.Prefix, Metric: route.Metric})
		}
		if len(wanted.Host) == 0 || wanted.LAN {
			setup.Interfaces = append(setup.Interfaces, i)
		}
		if _, was := wasRunning[i.Index]; !was {
			r.observer.LinkChanged(r.loop.poller.Now(), link.Name, true)
		}
	}
	for index := range wasRunning {
		if _, still := r.running[index]; !still {
			r.observer.LinkChanged(r.loop.poller.Now(), r.names[index], false)
		}
	}
	r.joinGroup()
	r.reconfigured = true
	r.clock = r.loop.now()
	r.protocol.Configure(r.clock, setup)
}

func preference(hops []NextHop, links map[string]*Link) core.Preference {
	if len(hops) == 0 {
		return nil
	}
	ranks := core.Preference{}
	for rank, hop := range slices.Backward(hops) { // so that a repeated hop keeps its first rank
		if link := links[hop.Interface]; link != nil {
			ranks[core.Hop{Interface: link.Index, Address: hop.Address}] = rank
		}
	}
	return ranks
}

func appendOrigins(origins []core.Origin, prefixes []netip.Prefix, metric core.Metric) []core.Origin {
	for _, prefix := range prefixes {
		origins = append(origins, core.Origin{Prefix: prefix, Metric: metric})
	}
	return origins
}

func (r *Router) linksByName() map[string]*Link {
	links := r.kernel.Links.ByIndex()
	byName := make(map[string]*Link, len(links))
	for _, link := range links {
		byName[link.Name] = link
	}
	return byName
}

// joinGroup listens on the configured interfaces that exist, running or not.
//
// An interface forgets its groups, and tells no socket, when it is made again under
// its old index or its MTU falls below IPv6's least. Either way it loses its
// addresses too, so the group is joined afresh wherever there is a new address.
func (r *Router) joinGroup() {
	links := r.linksByName()
	var indexes, intact []int
	joined := make(map[int]uint32, len(r.config.Interfaces))
	for _, wanted := range r.config.Interfaces {
		link := links[wanted.Name]
		if link == nil {
			continue
		}
		indexes = append(indexes, link.Index)
		joined[link.Index] = link.AddressedAt
		if at, was := r.joined[link.Index]; !was || at == link.AddressedAt {
			intact = append(intact, link.Index)
		}
	}
	r.joined = joined
	if len(intact) < len(indexes) {
		r.report(r.kernel.Socket.SetInterfaces(intact))
	}
	r.report(r.kernel.Socket.SetInterfaces(indexes))
}

// coreInterface picks a link's addresses. It takes the IPv4 address on the widest
// subnet, since any neighbour there can use it as a next hop.
func coreInterface(link *Link, cost core.Metric) core.Interface {
	i := core.Interface{Index: link.Index, Cost: cost, MTU: link.MTU}
	var widest netip.Prefix
	for _, p := range link.Addresses {
		a := p.Addr()
		switch {
		case a.Is4() && (!widest.IsValid() || p.Bits() < widest.Bits()):
			widest = p
		case a.Is6() && a.IsLinkLocalUnicast() && !i.LinkLocal.IsValid():
			i.LinkLocal = a
		}
	}
	i.IPv4 = widest.Addr()
	if !widest.IsSingleIP() {
		i.Subnet = widest.Masked()
	}
	return i
}
