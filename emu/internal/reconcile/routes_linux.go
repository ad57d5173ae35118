package reconcile

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

// Routes reads a node's main table, with its IPv6 routes if they are asked for.
func (m *Machine) Routes(node int, ipv6 bool) (routes []spec.KernelRoute, err error) {
	err = m.enter(node, func(n *namespace.Namespace) error {
		routes = make([]spec.KernelRoute, 0, len(m.lab.Nodes))
		routes, err = dumpRoutes(n, routes, unix.AF_INET, netip.IPv4Unspecified())
		if err == nil && ipv6 {
			routes, err = dumpRoutes(n, routes, unix.AF_INET6, netip.IPv6Unspecified())
		}
		return err
	})
	return routes, err
}

// dumpRoutes does without the library's parser, which allocates several times
// for each route: a large lab has a million.
func dumpRoutes(n *namespace.Namespace, into []spec.KernelRoute, family uint8, everywhere netip.Addr) ([]spec.KernelRoute, error) {
	for {
		routes := into
		request := n.Request(unix.RTM_GETROUTE, unix.NLM_F_DUMP)
		request.AddData(&nl.RtMsg{RtMsg: unix.RtMsg{Family: family}})
		err := request.ExecuteIter(unix.NETLINK_ROUTE, unix.RTM_NEWROUTE, func(message []byte) bool {
			if header := nl.DeserializeRtMsg(message); header.Table == unix.RT_TABLE_MAIN {
				route := spec.KernelRoute{Prefix: netip.PrefixFrom(everywhere, 0), Discards: header.Type != unix.RTN_UNICAST}
				routes = appendRoute(routes, route, int(header.Dst_len), message[unix.SizeofRtMsg:])
			}
			return true
		})
		if err == nil {
			return routes, nil
		} else if !errors.Is(err, netlink.ErrDumpInterrupted) {
			return nil, fmt.Errorf("list the routes of %s: %w", n.Name, err)
		}
	}
}

// appendRoute completes route from its attributes, once for each of its paths.
func appendRoute(routes []spec.KernelRoute, route spec.KernelRoute, bits int, data []byte) []spec.KernelRoute {
	var paths []byte
	native := nl.NativeEndian()
	for len(data) >= unix.SizeofRtAttr {
		size := int(native.Uint16(data))
		switch value := data[unix.SizeofRtAttr:size]; native.Uint16(data[2:]) {
		case unix.RTA_DST:
			address, _ := netip.AddrFromSlice(value)
			route.Prefix = netip.PrefixFrom(address, bits)
		case unix.RTA_GATEWAY:
			route.Gateway, _ = netip.AddrFromSlice(value)
		case unix.RTA_VIA:
			route.Gateway, _ = netip.AddrFromSlice(value[2:])
		case unix.RTA_MULTIPATH:
			paths = value
		case unix.RTA_OIF:
			route.Interface = int(native.Uint32(value))
		case unix.RTA_PRIORITY:
			route.Priority = native.Uint32(value)
		}
		data = data[min((size+3)&^3, len(data)):]
	}
	if paths == nil {
		return append(routes, route)
	}
	for ; len(paths) >= unix.SizeofRtNexthop; paths = paths[native.Uint16(paths):] {
		route.Interface = int(native.Uint32(paths[4:]))
		routes = appendRoute(routes, route, bits, paths[unix.SizeofRtNexthop:native.Uint16(paths)])
	}
	return routes
}

func listRoutes(n *namespace.Namespace) ([]netlink.Route, error) {
	routes, err := dump(func() ([]netlink.Route, error) { return n.Netlink.RouteList(nil, netlink.FAMILY_ALL) })
	if err != nil {
		return nil, fmt.Errorf("list the routes of %s: %w", n.Name, err)
	}
	return routes, nil
}
