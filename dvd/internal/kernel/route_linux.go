package kernel

import (
	"net/netip"

	"golang.org/x/sys/unix"
)

// kernelRoute is a route as the kernel reports it.
type kernelRoute struct {
	prefix netip.Prefix
	hop    hop
	// paths takes the place of hop in a multipath route.
	paths               []hop
	routeType, protocol uint8
	priority            uint32
}

// parseRoute reads a route of the main table. It passes over cached exceptions
// and routes for one source or type of service, which never clash with ours.
func parseRoute(body []byte) (r kernelRoute, ok bool) {
	header := structOf[unix.RtMsg](body)
	if header.Family != unix.AF_INET && header.Family != unix.AF_INET6 || header.Table != unix.RT_TABLE_MAIN {
		return r, false
	}
	if header.Flags&unix.RTM_F_CLONED != 0 || header.Src_len != 0 || header.Tos != 0 {
		return r, false
	}
	destination := netip.IPv4Unspecified()
	if header.Family == unix.AF_INET6 {
		destination = netip.IPv6Unspecified()
	}
	for kind, value := range attributes(body[unix.SizeofRtMsg:]) {
		switch kind {
		case unix.RTA_DST:
			destination, _ = netip.AddrFromSlice(value)
		case unix.RTA_GATEWAY:
			r.hop.gateway, _ = netip.AddrFromSlice(value)
		case unix.RTA_OIF:
			r.hop.index = int(native.Uint32(value))
		case unix.RTA_MULTIPATH:
			r.paths = parsePaths(value)
		case unix.RTA_PRIORITY:
			r.priority = native.Uint32(value)
		}
	}
	if header.Type != unix.RTN_UNICAST {
		r.hop = hop{}
	}
	r.prefix = netip.PrefixFrom(destination, int(header.Dst_len))
	r.routeType = header.Type
	r.protocol = header.Protocol
	return r, true
}

// parsePaths reads the value of an RTA_MULTIPATH.
func parsePaths(data []byte) []hop {
	var paths []hop
	for len(data) >= unix.SizeofRtNexthop {
		header := structOf[unix.RtNexthop](data)
		size := int(header.Len)
		if size < unix.SizeofRtNexthop || size > len(data) {
			break
		}
		path := hop{index: int(header.Ifindex)}
		for kind, value := range attributes(data[unix.SizeofRtNexthop:size]) {
			if kind == unix.RTA_GATEWAY {
				path.gateway, _ = netip.AddrFromSlice(value)
			}
		}
		paths = append(paths, path)
		data = data[size:]
	}
	return paths
}
