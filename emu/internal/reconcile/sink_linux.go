package reconcile

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

// sinkPriority is the metric of a sink's route, which lets any other for the prefix win.
const sinkPriority = 1 << 30

func sinkRoute(prefix netip.Prefix) *netlink.Route {
	return &netlink.Route{Dst: ipNet(prefix), Type: unix.RTN_UNREACHABLE, Protocol: unix.RTPROT_STATIC, Priority: sinkPriority}
}

func sinksAmong(routes []netlink.Route) (sinks []netip.Prefix) {
	for _, r := range routes {
		if r.Dst != nil && r.Type == unix.RTN_UNREACHABLE && r.Protocol == unix.RTPROT_STATIC && r.Priority == sinkPriority {
			bits, _ := r.Dst.Mask.Size()
			sinks = append(sinks, netip.PrefixFrom(addressOf(r.Dst.IP), bits))
		}
	}
	return sinks
}

func (have nodeReading) compareSinks(want *spec.Node) (differences []difference) {
	for _, prefix := range want.Obsolete.Sinks {
		if slices.Contains(have.sinks, prefix) {
			differences = append(differences, difference{
				index: spec.Loopback,
				text:  fmt.Sprintf("there is still an unreachable route for %v", prefix),
				mend:  func(n *namespace.Namespace) error { return n.Netlink.RouteDel(sinkRoute(prefix)) },
			})
		}
	}
	for _, prefix := range want.Sinks {
		if !slices.Contains(have.sinks, prefix) {
			differences = append(differences, difference{
				index: spec.Loopback,
				text:  fmt.Sprintf("there is no unreachable route for the unused addresses of %v", prefix),
				mend:  func(n *namespace.Namespace) error { return n.Netlink.RouteReplace(sinkRoute(prefix)) },
			})
		}
	}
	return differences
}
