package wiring

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/topo"
)

// gatewayPriority is the metric of a host's default routes, which lets a user's own win.
const gatewayPriority = 100

// SetGateway gives a host its default routes, or takes them from a node that is
// no longer one. The kernel refuses them, and forgets them, while the link is down.
func SetGateway(n *namespace.Namespace, plan *topo.Plan, node int, ports []Port) error {
	for _, everywhere := range []netip.Addr{netip.IPv4Unspecified(), netip.IPv6Unspecified()} {
		route := &netlink.Route{
			Dst:      netlinkAddress(netip.PrefixFrom(everywhere, 0)).IPNet,
			Protocol: unix.RTPROT_STATIC, Priority: gatewayPriority,
		}
		if !plan.Nodes[node].Host || len(ports) == 0 || everywhere.Is6() && !plan.IPv6 {
			_ = n.Netlink.RouteDel(route) // there is seldom one
			continue
		}
		gateway := EndAddress(plan, ports[0].Peer)
		if everywhere.Is6() {
			gateway = LinkLocal(ports[0].Peer.Index)
		}
		route.Gw, route.LinkIndex, route.Flags = gateway.AsSlice(), ports[0].Own.Index, int(netlink.FLAG_ONLINK)
		if err := n.Netlink.RouteReplace(route); err != nil && !errors.Is(err, unix.ENETDOWN) && !errors.Is(err, unix.ENETUNREACH) {
			return fmt.Errorf("add the default route of %s: %w", n.Name, err)
		}
	}
	return nil
}

// setIPv6 gives a node its global address, or takes it away.
func setIPv6(n *namespace.Namespace, node topo.PlanNode, ports []Port) error {
	if !node.Address6.IsValid() {
		_ = n.Netlink.AddrDel(namespace.Device(namespace.Loopback), netlinkAddress(netip.PrefixFrom(node.DualAddress(), 128))) // there is seldom one
		return nil
	}
	settings := [][2]string{{"conf/lo/disable_ipv6", "0"}, {"conf/all/forwarding", "1"}, {"icmp/ratelimit", "0"}}
	for _, p := range ports {
		settings = append(settings, [2]string{"conf/" + p.Own.Interface + "/hop_limit", "255"})
	}
	err := n.Do(func() error {
		for _, setting := range settings {
			if err := setSysctl("net/ipv6/"+setting[0], setting[1]); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return addAddress(n, namespace.Loopback, netip.PrefixFrom(node.Address6, 128))
}
