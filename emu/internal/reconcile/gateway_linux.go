package reconcile

import (
	"errors"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

// gatewayPriority is the metric of a host's routes, which lets a user's own win.
const gatewayPriority = 100

func gatewayRoute(g spec.Gateway) *netlink.Route {
	return &netlink.Route{
		Dst: ipNet(g.Destination()), Gw: g.Via.AsSlice(), LinkIndex: g.Index,
		Protocol: unix.RTPROT_STATIC, Priority: gatewayPriority, Flags: int(netlink.FLAG_ONLINK),
	}
}

// gatewaysAmong returns the routes that look like emu's.
func gatewaysAmong(routes []netlink.Route) (gateways []spec.Gateway) {
	for _, r := range routes {
		if r.Dst == nil || r.Protocol != unix.RTPROT_STATIC || r.Priority != gatewayPriority {
			continue
		}
		var to netip.Prefix
		if bits, _ := r.Dst.Mask.Size(); bits > 0 {
			to = netip.PrefixFrom(addressOf(r.Dst.IP), bits)
		}
		gateways = append(gateways, spec.Gateway{Index: r.LinkIndex, Via: addressOf(r.Gw), To: to})
		// IPv6 merges routes of one metric, so emu's may be one path beside a user's.
		for _, path := range r.MultiPath {
			gateways = append(gateways, spec.Gateway{Index: path.LinkIndex, Via: addressOf(path.Gw), To: to})
		}
	}
	return gateways
}

// addGateway puts the route behind any of the user's with the same metric.
// It does nothing while the interface is down, since the kernel then refuses the route.
func addGateway(n *namespace.Namespace, g spec.Gateway) error {
	err := n.Netlink.RouteAppend(gatewayRoute(g))
	if errors.Is(err, unix.EEXIST) || errors.Is(err, unix.ENETDOWN) || errors.Is(err, unix.ENETUNREACH) {
		return nil
	}
	return err
}

func removeGateway(n *namespace.Namespace, g spec.Gateway) error {
	return n.Netlink.RouteDel(gatewayRoute(g))
}
