package topo

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sort"
)

// reserved holds the blocks that no subnet or announced prefix may be taken from.
var reserved = []struct {
	block netip.Prefix
	use   string
}{
	{nodeBlock, "holds the nodes' addresses"},
	{netip.MustParsePrefix("0.0.0.0/8"), "is not routable"},
	{netip.MustParsePrefix("127.0.0.0/8"), "is for loopback"},
	{netip.MustParsePrefix("169.254.0.0/16"), "is not routable"},
	{netip.MustParsePrefix("224.0.0.0/3"), "is not unicast"},
	{ipv6Block, "holds the nodes' addresses"},
	{netip.MustParsePrefix("::/8"), "is not routable"},
	{netip.MustParsePrefix("fe80::/10"), "is not routable"},
	{netip.MustParsePrefix("ff00::/8"), "is not unicast"},
}

func parseSubnet(text string) (netip.Prefix, error) {
	subnet, err := netip.ParsePrefix(text)
	if err != nil {
		return subnet, errors.New("is not a prefix; write it like 192.168.1.0/24")
	}
	return subnet, nil
}

// parseAnnounced is like parseSubnet, with remedies for the ways in which `ip route` spells a prefix.
func parseAnnounced(text string) (netip.Prefix, error) {
	if isWord(text, "default") {
		return netip.Prefix{}, errors.New("is not a prefix; write 0.0.0.0/0")
	}
	if address, err := netip.ParseAddr(text); err == nil {
		return netip.Prefix{}, fmt.Errorf("has no length; for that address alone, write %v", netip.PrefixFrom(address, address.BitLen()))
	}
	return parseSubnet(text)
}

func checkSubnet(subnet netip.Prefix) error {
	switch {
	case !subnet.Addr().Is4():
		return errors.New("is not IPv4; write it like 192.168.1.0/24")
	case subnet.Bits() > 31:
		return errors.New("has no room for two ends; use /31 or shorter")
	case subnet != subnet.Masked():
		return fmt.Errorf("has host bits set; write %v", subnet.Masked())
	}
	for _, r := range reserved {
		if subnet.Overlaps(r.block) {
			return fmt.Errorf("overlaps %v, which %s; use another, such as 192.168.1.0/24", r.block, r.use)
		}
	}
	return nil
}

// checkAnnounced admits a prefix that a router may originate. It may cover a
// reserved block, as a default route does, but not lie in one.
func checkAnnounced(prefix netip.Prefix) error {
	switch {
	case !prefix.IsValid() || prefix.Addr().Is4In6():
		return errors.New("is not a prefix; write it like 192.168.1.0/24")
	case prefix != prefix.Masked():
		return fmt.Errorf("has host bits set; write %v", prefix.Masked())
	}
	for _, r := range reserved {
		if within(prefix, r.block) {
			return fmt.Errorf("lies in %v, which %s; use another, such as 198.51.100.0/24 or 2001:db8::/32", r.block, r.use)
		}
	}
	return nil
}

// within reports whether all of inner lies in outer.
func within(inner, outer netip.Prefix) bool {
	return inner.Bits() >= outer.Bits() && outer.Contains(inner.Addr())
}

// checkOverlaps wants no two subnets to overlap, and no announced prefix to lie in one.
func (y *layout) checkOverlaps() error {
	given := slices.DeleteFunc(y.segments(), func(s *segment) bool { return !s.subnet.IsValid() })
	sorted := slices.Clone(given)
	// Prefixes nest or are disjoint, so if any overlap, two neighbours in this
	// order do.
	slices.SortStableFunc(sorted, func(a, b *segment) int { return a.subnet.Addr().Compare(b.subnet.Addr()) })
	for i := 1; i < len(sorted); i++ {
		if !sorted[i-1].subnet.Overlaps(sorted[i].subnet) {
			continue
		}
		a, b := slices.Index(given, sorted[i-1]), slices.Index(given, sorted[i])
		first, second := given[min(a, b)], given[max(a, b)]
		what := "link"
		if len(first.switches) > 0 {
			what = "LAN and link"
		}
		return second.blame(fmt.Errorf("subnet %v overlaps %v of %s; give each %s its own", second.subnet, first.subnet, first.name, what))
	}
	for _, n := range y.nodes {
		for _, prefix := range n.Announce {
			// Only the last subnet that starts at or before the prefix can hold it.
			after := sort.Search(len(sorted), func(i int) bool { return prefix.Addr().Less(sorted[i].subnet.Addr()) })
			if after > 0 && within(prefix, sorted[after-1].subnet) {
				s := sorted[after-1]
				return y.topology.nodeError(n.Name, "announce",
					fmt.Errorf("announce %v lies in %v of %s, which the routers on it announce anyway; remove it", prefix, s.subnet, s.name))
			}
		}
	}
	return nil
}

// firstUsable returns the lowest address that an interface may have in an IPv4 subnet.
func firstUsable(subnet netip.Prefix) netip.Addr {
	if subnet.Bits() == 31 { // RFC 3021: a /31 has no network address
		return subnet.Addr()
	}
	return subnet.Addr().Next()
}

// usable reports whether an interface may have an address in an IPv4 subnet.
func usable(subnet netip.Prefix, address netip.Addr) bool {
	isEdge := address == subnet.Addr() || !subnet.Contains(address.Next())
	return subnet.Contains(address) && (subnet.Bits() == 31 || !isEdge)
}

// room returns how many interfaces fit in an IPv4 subnet of a length. It counts a
// subnet that is larger than a /2 as a /2, which has room for any topology.
func room(length int) int {
	const mostBits = 30 // an int may have 32
	return max(2, 1<<min(32-length, mostBits)-2)
}

// lengthFor returns the length of the smallest subnet that has room for so many interfaces.
func lengthFor(interfaces int) int {
	length := 30
	for room(length) < interfaces {
		length--
	}
	return length
}
