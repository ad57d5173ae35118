package kernel

import (
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"emu/dvd/internal/core"
)

// target is all the hops of a route: the first, and those of a multipath route's other paths.
type target struct {
	hop
	others core.Hops
}

func targetOf(paths []hop) target {
	var others []core.Hop
	for _, path := range paths[1:] {
		others = append(others, core.Hop{Interface: path.index, Address: path.gateway})
	}
	return target{paths[0], core.HopsOf(others...)}
}

// paths yields each hop.
func (t target) paths(yield func(hop) bool) {
	if !yield(t.hop) {
		return
	}
	for other := range t.others.All {
		if !yield(hop{other.Interface, other.Address}) {
			return
		}
	}
}

func (t target) has(h hop) bool {
	for path := range t.paths {
		if path == h {
			return true
		}
	}
	return false
}

// matches reports whether a route of the kernel's leads to exactly the target.
// IPv6 keeps paths in the order of their arrival, which means nothing.
func (t target) matches(r kernelRoute) bool {
	if r.routeType != t.routeType() {
		return false
	}
	if r.prefix.Addr().Is4() || len(r.paths) == 0 {
		return r.target() == t
	}
	foreign := func(path hop) bool { return !t.has(path) }
	return len(r.paths) == len(slices.Collect(t.paths)) && !slices.ContainsFunc(r.paths, foreign)
}

func (r kernelRoute) target() target {
	if len(r.paths) > 0 {
		return targetOf(r.paths)
	}
	return target{hop: r.hop}
}

// change moves an installed route, and never leaves the prefix without one. To IPv4
// a multipath route is one route, and to IPv6 each of its paths is.
func (t *Table) change(prefix netip.Prefix, old, next target) {
	if prefix.Addr().Is4() {
		t.add(prefix, next, unix.NLM_F_APPEND)
		t.remove(prefix, old.routeType(), old)
		return
	}
	for path := range next.paths {
		if !old.has(path) {
			t.add(prefix, target{hop: path}, unix.NLM_F_APPEND)
		}
	}
	for path := range old.paths {
		if !next.has(path) {
			t.remove(prefix, path.routeType(), target{hop: path})
		}
	}
}

// addPaths appends an RTA_MULTIPATH to the request.
func (s *rtnetlink) addPaths(to target, flags uint8) {
	var value []byte
	for path := range to.paths {
		header := unix.RtNexthop{Len: unix.SizeofRtNexthop, Flags: flags, Ifindex: int32(path.index)}
		var attribute []byte
		if gateway := path.gateway.AsSlice(); gateway != nil {
			attributeHeader := unix.RtAttr{Len: uint16(unix.SizeofRtAttr + len(gateway)), Type: unix.RTA_GATEWAY}
			attribute = slices.Concat(bytesOf(&attributeHeader), gateway)
		}
		header.Len += uint16(len(attribute))
		value = append(value, bytesOf(&header)...)
		value = append(value, attribute...)
	}
	s.addAttribute(unix.RTA_MULTIPATH, value)
}
