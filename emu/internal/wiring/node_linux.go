package wiring

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"slices"

	"github.com/vishvananda/netlink"

	"emu/emu/internal/namespace"
	"emu/emu/internal/shape"
	"emu/topo"
)

// routerSettings are written before a node has links, which inherit "default".
// A new namespace copies the host's IPv4 settings, so none can be assumed.
var routerSettings = [][2]string{
	{"net/ipv4/ip_forward", "1"},
	{"net/ipv4/conf/all/rp_filter", "0"},
	{"net/ipv4/conf/default/rp_filter", "0"},
	{"net/ipv4/conf/all/send_redirects", "0"},
	{"net/ipv4/conf/default/send_redirects", "0"},
	{"net/ipv4/conf/default/accept_redirects", "0"},
	{"net/ipv4/icmp_ratemask", "0"},    // or long traceroutes show stars
	{"net/ipv4/ip_default_ttl", "255"}, // real networks are over 64 hops across
	{"net/ipv6/conf/default/disable_ipv6", "0"},
	{"net/ipv6/conf/default/accept_dad", "0"}, // or Babel waits a second for its address
	{"net/ipv6/conf/default/accept_ra", "0"},
}

// setSysctl acts on the calling thread's namespace. Unlike the CNI library it does
// not read the value back: each look-up takes longer the more namespaces there are.
func setSysctl(name, value string) error {
	return os.WriteFile("/proc/sys/"+name, []byte(value), 0o644)
}

// CreateNode makes a node's namespace, or adopts the one at a path.
func CreateNode(node topo.PlanNode, mark, adopted string) error {
	return namespace.Create(node.Netns, mark, adopted, func() error {
		for _, setting := range routerSettings {
			if err := setSysctl(setting[0], setting[1]); errors.Is(err, fs.ErrNotExist) {
				return fmt.Errorf("%w; emu needs a kernel with IPv6, so boot without ipv6.disable=1", err)
			} else if err != nil {
				return fmt.Errorf("%w; in a container, emu needs --privileged", err)
			}
		}
		return nil
	})
}

// Port is one end of a link, seen from its node.
type Port struct {
	// Link is an index into the plan's links.
	Link      int
	Own, Peer topo.End
}

// Ports lists each node's ports, in the order of the links.
func Ports(plan *topo.Plan) [][]Port {
	ports := make([][]Port, len(plan.Nodes))
	for i, link := range plan.Links {
		for side, end := range link.Ends {
			ports[end.Node] = append(ports[end.Node], Port{i, end, link.Ends[1-side]})
		}
	}
	return ports
}

// Configure gives a node and its ports their names, sizes, addresses and
// neighbours. It returns the ports that exist.
func Configure(n *namespace.Namespace, plan *topo.Plan, node int, ports []Port) ([]Port, error) {
	found, err := List(n)
	if err != nil {
		return nil, err
	}
	ports = slices.DeleteFunc(slices.Clone(ports), func(p Port) bool { return found[p.Own.Index] == nil })
	if err := addAddress(n, namespace.Loopback, netip.PrefixFrom(plan.Nodes[node].Address, 32)); err != nil {
		return nil, fmt.Errorf("configure %s: %w", n.Name, err)
	}
	// An alternative name may be moving between parallel links.
	for _, p := range ports {
		if err := dropAltNames(n, found[p.Own.Index], p.Own.AltName, "to-"+plan.Nodes[p.Peer.Node].Name); err != nil {
			return nil, err
		}
	}
	for _, p := range ports {
		err := errors.Join(
			setIdentity(n, found[p.Own.Index], p.Own, plan.Links[p.Link].Shaping.MTU),
			setAddress(n, found[p.Own.Index], plan, p),
			pinNeighbour(n, p, EndAddress(plan, p.Peer)),
			pinNeighbour(n, p, LinkLocal(p.Peer.Index)),
			pinGroups(n, p, plan.Routing.Protocol),
		)
		if peer := plan.Nodes[p.Peer.Node]; peer.Host { // its router needs no gateway to reach it
			err = errors.Join(err, pinNeighbour(n, p, peer.Address), pinNeighbour(n, p, peer.DualAddress()))
		}
		if err != nil {
			return nil, fmt.Errorf("configure %s in %s: %w", p.Own.Interface, n.Name, err)
		}
	}
	if err := setIPv6(n, plan.Nodes[node], ports); err != nil {
		return nil, fmt.Errorf("configure IPv6 in %s: %w", n.Name, err)
	}
	return ports, nil
}

// pinNeighbour spares the first packet a round trip, and keeps a large lab out
// of the neighbour table's limit, which all namespaces share.
func pinNeighbour(n *namespace.Namespace, p Port, address netip.Addr) error {
	return n.Netlink.NeighSet(&netlink.Neigh{
		LinkIndex: p.Own.Index, State: netlink.NUD_PERMANENT, IP: address.AsSlice(), HardwareAddr: shape.MAC(p.Peer.Index),
	})
}

// groups holds the multicast groups that a router's interfaces send to: the
// protocol's own, and those for membership reports. Each takes a neighbour entry.
var groups = map[topo.Protocol][]netip.Addr{
	topo.Babel: {netip.MustParseAddr("ff02::1:6"), netip.MustParseAddr("ff02::16")},
	topo.RIP:   {netip.MustParseAddr("224.0.0.9"), netip.MustParseAddr("224.0.0.22"), netip.MustParseAddr("ff02::16")},
}

func pinGroups(n *namespace.Namespace, p Port, protocol topo.Protocol) (err error) {
	for _, group := range groups[protocol] {
		octets := group.As16()
		mac := append(net.HardwareAddr{0x33, 0x33}, octets[12:]...) // RFC 2464 §7
		if group.Is4() {
			mac[0], mac[1], mac[2] = 0x01, 0x00, 0x5e // RFC 1112 §6.4
		}
		err = errors.Join(err, n.Netlink.NeighSet(&netlink.Neigh{LinkIndex: p.Own.Index, State: netlink.NUD_PERMANENT, IP: group.AsSlice(), HardwareAddr: mac}))
	}
	return err
}

// LinkLocal is the IPv6 address that the kernel derives for an interface.
func LinkLocal(index int) netip.Addr {
	mac := shape.MAC(index)
	return netip.AddrFrom16([16]byte{0xfe, 0x80, 8: mac[0] ^ 2, mac[1], mac[2], 0xff, 0xfe, mac[3], mac[4], mac[5]})
}
