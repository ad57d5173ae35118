package kind

import (
	"net/netip"
	"slices"

	"emu/emu/internal/network"
	"emu/emu/internal/spec"
	"emu/topo"
)

// A new namespace copies the machine's IPv4 settings, so none can be assumed.
var stackSettings = []spec.Sysctl{
	{Name: "net/ipv4/ip_forward", Value: "1"},
	{Name: "net/ipv4/conf/all/rp_filter", Value: "0"},
	{Name: "net/ipv4/conf/default/rp_filter", Value: "0"},
	{Name: "net/ipv4/conf/all/send_redirects", Value: "0"},
	{Name: "net/ipv4/conf/default/send_redirects", Value: "0"},
	{Name: "net/ipv4/conf/default/accept_redirects", Value: "0"},
	// An unnumbered link's ends share no subnet, and must answer each other's ARP all the same.
	{Name: "net/ipv4/conf/all/arp_ignore", Value: "0"},
	{Name: "net/ipv4/conf/default/arp_ignore", Value: "0"},
	{Name: "net/ipv4/conf/all/arp_filter", Value: "0"},
	{Name: "net/ipv4/conf/default/arp_filter", Value: "0"},
	// Neighbours hear at once of a changed MAC address.
	{Name: "net/ipv4/conf/all/arp_notify", Value: "1"},
	{Name: "net/ipv6/conf/all/ndisc_notify", Value: "1"},
	// A limit on ICMP errors would put stars into long traceroutes.
	{Name: "net/ipv4/icmp_ratemask", Value: "0"},
	// Real networks are over 64 hops across.
	{Name: "net/ipv4/ip_default_ttl", Value: "255"},
	{Name: "net/ipv6/conf/default/hop_limit", Value: "255"},
	{Name: "net/ipv6/conf/default/disable_ipv6", Value: "0"},
	// Duplicate address detection would keep Babel a second from its address.
	{Name: "net/ipv6/conf/default/accept_dad", Value: "0"},
	{Name: "net/ipv6/conf/default/accept_ra", Value: "0"},
}

var dualStackSettings = slices.Concat(stackSettings, []spec.Sysctl{
	{Name: "net/ipv6/conf/lo/disable_ipv6", Value: "0"},
	{Name: "net/ipv6/conf/all/forwarding", Value: "1"},
	{Name: "net/ipv6/conf/all/keep_addr_on_down", Value: "1"},
	{Name: "net/ipv6/icmp/ratelimit", Value: "0"},
})

var (
	allNodes    = netip.MustParseAddr("ff02::1")
	mldRouters  = netip.MustParseAddr("ff02::16")
	igmpRouters = netip.MustParseAddr("224.0.0.22")

	// groups holds the multicast groups that an interface sends to: the protocol's
	// own, and those for neighbour advertisements and membership reports.
	groups = map[topo.Protocol][]netip.Addr{
		topo.Babel: {netip.MustParseAddr("ff02::1:6"), allNodes, mldRouters},
		topo.RIP:   {netip.MustParseAddr("224.0.0.9"), allNodes, mldRouters, igmpRouters},
	}
)

// ipStack gives a node what all that speak IP have: settings, addresses and neighbours.
func ipStack(site spec.Site, node *spec.Node) {
	node.Sysctls = stackSettings
	if site.IPv6 {
		node.Sysctls = dualStackSettings
	}
	for _, address := range site.Addresses(site.Node) {
		node.Addresses = append(node.Addresses, spec.Address{Index: spec.Loopback, Prefix: network.Single(address)})
	}
	for i, p := range site.Ports[site.Node] {
		for _, prefix := range endPrefixes(site, p.Link, p.Own) {
			node.Addresses = append(node.Addresses, spec.Address{Index: p.Own.Index, Prefix: prefix})
		}
		iface := &node.Interfaces[i]
		iface.Groups = groups[site.Routing.Protocol]
		for _, prefix := range endPrefixes(site, p.Link, p.Peer) {
			iface.Peer.Addresses = append(iface.Peer.Addresses, prefix.Addr())
		}
		// A router reaches its host with no gateway.
		if peer := site.Nodes[p.Peer.Node]; peer.Host && p.Peer.Address.IsValid() {
			iface.Peer.Addresses = append(iface.Peer.Addresses, peer.Address)
		}
	}
}

// endPrefixes lists the addresses of one end of a link.
func endPrefixes(site spec.Site, link int, end topo.End) []netip.Prefix {
	planned := &site.Links[link]
	prefixes := []netip.Prefix{network.Single(site.EndAddress(end))}
	if planned.Subnet.IsValid() {
		prefixes[0] = netip.PrefixFrom(end.Address, planned.Subnet.Bits())
	}
	// A host and its router know each other by their global addresses, and
	// neighbour discovery answers only for the addresses of the interface itself.
	hasHost := site.Nodes[planned.Ends[0].Node].Host || site.Nodes[planned.Ends[1].Node].Host
	if site.IPv6 && hasHost {
		prefixes = append(prefixes, network.Single(site.Nodes[end.Node].Address6))
	}
	return prefixes
}
