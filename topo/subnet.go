package topo

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
)

// reserved holds the blocks that no link may be numbered from.
var reserved = []struct {
	block netip.Prefix
	use   string
}{
	{netip.MustParsePrefix("10.0.0.0/16"), "holds the nodes' addresses"},
	{netip.MustParsePrefix("0.0.0.0/8"), "is not routable"},
	{netip.MustParsePrefix("127.0.0.0/8"), "is for loopback"},
	{netip.MustParsePrefix("169.254.0.0/16"), "is not routable"},
	{netip.MustParsePrefix("224.0.0.0/3"), "is not unicast"},
}

func parseSubnet(text string) (netip.Prefix, error) {
	subnet, err := netip.ParsePrefix(text)
	if err != nil {
		return subnet, errors.New("is not a prefix; write it like 192.168.1.0/24")
	}
	return subnet, nil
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

// checkSubnets checks each subnet, and then that no two overlap.
func (t *Topology) checkSubnets() error {
	var numbered []int
	for i := range t.Links {
		if l := &t.Links[i]; l.Subnet.IsValid() {
			if err := checkSubnet(l.Subnet); err != nil {
				return linkError(l, "subnet", fmt.Errorf("subnet %v %w", l.Subnet, err))
			}
			numbered = append(numbered, i)
		}
	}
	// Prefixes nest or are disjoint, so if any overlap, two neighbours in this
	// order do.
	slices.SortStableFunc(numbered, func(a, b int) int { return t.Links[a].Subnet.Addr().Compare(t.Links[b].Subnet.Addr()) })
	for i := 1; i < len(numbered); i++ {
		a, b := numbered[i-1], numbered[i]
		if first, second := &t.Links[min(a, b)], &t.Links[max(a, b)]; first.Subnet.Overlaps(second.Subnet) {
			return linkError(second, "subnet", fmt.Errorf("subnet %v overlaps %v of link %s %s; give each link its own",
				second.Subnet, first.Subnet, first.Ends[0], first.Ends[1]))
		}
	}
	return nil
}

// number gives the link's ends the first two usable addresses of subnet.
func (l *PlanLink) number(subnet netip.Prefix) {
	first := subnet.Addr()
	if subnet.Bits() < 31 { // RFC 3021: a /31 has no network address
		first = first.Next()
	}
	l.Subnet = subnet
	l.Ends[0].Address = first
	l.Ends[1].Address = first.Next()
}
