package loop

import (
	"net/netip"
	"slices"

	"emu/dvd/internal/core"
)

// hostRoutes are the routes to hosts on the router's own interfaces. They come
// from the interfaces' carriers, not from the protocol.
type hostRoutes struct {
	// wanted is replaced by a new map at each change, since written may share it.
	wanted, written map[netip.Addr]core.Route
}

// add makes the route to a host's address on an interface.
func (h *hostRoutes) add(i core.Interface, address netip.Addr) core.Route {
	route := core.Route{Prefix: netip.PrefixFrom(address, address.BitLen()), Metric: i.Cost, Interface: i.Index}
	h.wanted[address] = route
	return route
}

// merge puts the changes since its last call among the protocol's. Withdrawals
// go first and new routes last, since a host may move to or from another router.
func (h *hostRoutes) merge(routes []core.Route) []core.Route {
	for address, route := range h.written {
		if _, kept := h.wanted[address]; !kept {
			routes = slices.Insert(routes, 0, core.Route{Prefix: route.Prefix, Metric: core.Unreachable})
		}
	}
	for address, route := range h.wanted {
		if h.written[address] != route {
			routes = append(routes, route)
		}
	}
	h.written = h.wanted
	return routes
}
