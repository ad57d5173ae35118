package wiring

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/judge"
	"emu/emu/internal/namespace"
)

// Routes reads a node's main table. It parses only what the judge needs, since
// a large lab has a million routes.
func Routes(n *namespace.Namespace, into []judge.KernelRoute, ipv6 bool) ([]judge.KernelRoute, error) {
	routes, err := dumpRoutes(n, into, unix.AF_INET, netip.IPv4Unspecified())
	if err != nil || !ipv6 {
		return routes, err
	}
	return dumpRoutes(n, routes, unix.AF_INET6, netip.IPv6Unspecified())
}

func dumpRoutes(n *namespace.Namespace, into []judge.KernelRoute, family uint8, everywhere netip.Addr) ([]judge.KernelRoute, error) {
	for {
		routes := into
		request := n.Request(unix.RTM_GETROUTE, unix.NLM_F_DUMP)
		request.AddData(&nl.RtMsg{RtMsg: unix.RtMsg{Family: family}})
		err := request.ExecuteIter(unix.NETLINK_ROUTE, unix.RTM_NEWROUTE, func(message []byte) bool {
			if header := nl.DeserializeRtMsg(message); header.Table == unix.RT_TABLE_MAIN {
				route := judge.KernelRoute{Prefix: netip.PrefixFrom(everywhere, 0), Discards: header.Type != unix.RTN_UNICAST}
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
func appendRoute(routes []judge.KernelRoute, route judge.KernelRoute, bits int, data []byte) []judge.KernelRoute {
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

// FlushRoutes removes the routes that a killed daemon left. Ours are known by
// their tags; a foreign daemon's may be any but the kernel's own.
func FlushRoutes(n *namespace.Namespace, foreign bool) error {
	routes, err := n.Netlink.RouteList(nil, netlink.FAMILY_ALL)
	for errors.Is(err, netlink.ErrDumpInterrupted) {
		routes, err = n.Netlink.RouteList(nil, netlink.FAMILY_ALL)
	}
	for _, r := range routes {
		if r.Dst == nil || r.Protocol != unix.RTPROT_BABEL && r.Protocol != unix.RTPROT_RIP && (!foreign || r.Protocol == unix.RTPROT_KERNEL) {
			continue
		}
		// The flags that a dump reports are not valid in a request.
		gone := netlink.Route{Dst: r.Dst, Protocol: r.Protocol, Priority: r.Priority, Scope: r.Scope}
		if delErr := n.Netlink.RouteDel(&gone); !errors.Is(delErr, unix.ESRCH) {
			err = errors.Join(err, delErr)
		}
	}
	return err
}
