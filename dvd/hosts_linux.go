package dvd

import (
	"iter"
	"maps"
	"net/netip"
	"slices"

	"emu/dvd/internal/core"
)

// attachments are the routes to hosts on the daemon's own interfaces. They come
// from the interfaces' carriers, not from the protocol.
type attachments struct {
	current, written map[netip.Addr]core.Route
}

// attach adds the routes to an interface's host, and has them announced.
func (a *attachments) attach(i core.Interface, host []netip.Addr, setup *core.Setup) {
	for _, address := range host {
		prefix := netip.PrefixFrom(address, address.BitLen())
		a.current[address] = core.Route{Prefix: prefix, Metric: i.Cost, Interface: i.Index}
		setup.Origins = append(setup.Origins, core.Origin{Prefix: prefix, Metric: i.Cost})
	}
}

// merge puts the changes since its last call among the protocol's. Withdrawals
// go first and new routes last, since a host may move to or from another router.
func (a *attachments) merge(routes []core.Route) []core.Route {
	for address, r := range a.written {
		if _, kept := a.current[address]; !kept {
			routes = slices.Insert(routes, 0, core.Route{Prefix: r.Prefix, Metric: core.Unreachable})
		}
	}
	for address, r := range a.current {
		if a.written[address] != r {
			routes = append(routes, r)
		}
	}
	a.written = a.current
	return routes
}

// routes yields all that the daemon forwards by.
func (s *shell) routes(yield func(core.Route) bool) {
	for _, routes := range []iter.Seq[core.Route]{s.router.Routes(), maps.Values(s.hosts.written)} {
		for r := range routes {
			if !yield(r) {
				return
			}
		}
	}
}
