package reconcile

import (
	"context"
	"errors"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/dvd"
	"emu/emu/internal/namespace"
	"emu/emu/internal/network"
	"emu/emu/internal/spec"
)

// The kernel gives an interface its link-local address, and the route to its neighbours', only
// when it gains its carrier. It will not wait for memory then, and on a busy machine may leave either out.

// leastIPv6MTU is that of RFC 8200 §5. The kernel gives a narrower interface no IPv6.
const leastIPv6MTU = 1280

var linkLocalPrefix = netip.MustParsePrefix("fe80::/64")

func needsLinkLocal(want *spec.Node) bool {
	return hasIPv6(want) || want.Daemon != nil && want.Daemon.Protocol != dvd.RIP
}

// mayUseLinkLocal allows for a suite, whose protocol the spec does not tell.
func mayUseLinkLocal(want *spec.Node) bool { return needsLinkLocal(want) || want.Suite != nil }

// findUnrouted returns the indexes of the interfaces by which no link-local address can be reached.
func findUnrouted(n *namespace.Namespace, want *spec.Node) (indexes []int) {
	if !mayUseLinkLocal(want) {
		return nil
	}
	for _, iface := range want.Interfaces {
		request := n.Request(unix.RTM_GETROUTE, 0)
		request.AddData(&nl.RtMsg{RtMsg: unix.RtMsg{Family: unix.AF_INET6, Dst_len: 128}})
		request.AddData(nl.NewRtAttr(unix.RTA_DST, linkLocalPrefix.Addr().Next().AsSlice()))
		request.AddData(nl.NewRtAttr(unix.RTA_OIF, nl.Uint32Attr(uint32(iface.Index))))
		if errors.Is(n.Query(request, func([]byte) {}), unix.ENETUNREACH) {
			indexes = append(indexes, iface.Index)
		}
	}
	return indexes
}

func (have nodeReading) compareLinkLocal(want *spec.Node) (differences []difference) {
	for _, iface := range want.Interfaces {
		link := have.links.plug(iface)
		if link == nil || link.OperState != netlink.OperUp || link.MTU < leastIPv6MTU || link.MasterIndex != 0 || !mayUseLinkLocal(want) {
			continue
		}
		isLinkLocal := func(a spec.Address) bool {
			return a.Index == iface.Index && a.Prefix.Addr().Is6() && a.Prefix.Addr().IsLinkLocalUnicast()
		}
		d := difference{index: iface.Index}
		if needsLinkLocal(want) {
			d.harm = spec.Breaks
		}
		switch {
		case !slices.ContainsFunc(have.addresses, isLinkLocal):
			address := spec.Address{Index: iface.Index, Prefix: netip.PrefixFrom(network.LinkLocal(link.HardwareAddr), 64)}
			d.text = iface.Name + " has no link-local IPv6 address"
			d.mend = func(n *namespace.Namespace) error { return unlessKernelWasFirst(addAddress(n, address)) }
		case slices.Contains(have.unrouted, iface.Index):
			const kernelsMetric = 256
			route := &netlink.Route{Dst: ipNet(linkLocalPrefix), LinkIndex: iface.Index, Protocol: unix.RTPROT_KERNEL, Priority: kernelsMetric}
			d.text = iface.Name + " has no route to fe80::/64"
			d.mend = func(n *namespace.Namespace) error { return unlessKernelWasFirst(n.Netlink.RouteAppend(route)) }
		default:
			continue
		}
		differences = append(differences, d)
	}
	return differences
}

func unlessKernelWasFirst(err error) error {
	if errors.Is(err, unix.EEXIST) {
		return nil
	}
	return err
}

// mendLinkLocal runs once the carriers are up, and adds what the kernel has left out.
func (j *job) mendLinkLocal(ctx context.Context) error {
	if !j.Whole {
		return nil
	}
	return j.enterEach(ctx, "addresses", func(node int, n *namespace.Namespace) error {
		want := &j.lab.Nodes[node]
		if len(findUnrouted(n, want)) == 0 {
			return nil
		}
		have, err := readNode(n, want)
		if err != nil {
			return err
		}
		return mend(n, have.compareLinkLocal(want))
	})
}
