package reconcile

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"emu/dvd"
	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

// version1Metric is the kernel metric of the daemons of a lab with state version 1.
const version1Metric = 100

// flushStopped removes the routes that the daemon of a stopped node left. A daemon
// that the user started by hand was not ended, and keeps its routes.
func (m *Machine) flushStopped(node int) error {
	want := &m.lab.Nodes[node]
	if want.Guest != nil { // it has no daemon, and may be gone
		return nil
	}
	return m.enter(node, func(n *namespace.Namespace) error {
		switch {
		case want.Routing == spec.OwnDaemon:
			return flushRoutes(n, isOwnDaemonRoute)
		case want.Routing == spec.ForeignDaemon && want.Program.Script != "":
			return flushRoutes(n, m.isForeignDaemonRoute)
		}
		return nil
	})
}

// isOwnDaemonRoute goes by the metric too, since babeld and ripd use the same protocols.
func isOwnDaemonRoute(r netlink.Route) bool {
	tagged := r.Protocol == unix.RTPROT_BABEL || r.Protocol == unix.RTPROT_RIP
	return tagged && (r.Priority == dvd.LabMetric(r.Family == unix.AF_INET6) || r.Priority == version1Metric)
}

// isForeignDaemonRoute tells the routes of a daemon that emu ran for a user from the user's own.
func (m *Machine) isForeignDaemonRoute(r netlink.Route) bool {
	switch r.Protocol {
	case unix.RTPROT_KERNEL, unix.RTPROT_STATIC, unix.RTPROT_RA, unix.RTPROT_DHCP:
		return false
	case unix.RTPROT_BOOT:
		// Both a person and a simple daemon use plain `ip route add`.
		bits, _ := r.Dst.Mask.Size()
		return m.hasPrefix(netip.PrefixFrom(addressOf(r.Dst.IP), bits))
	}
	return true
}

// hasPrefix reports whether a prefix is a node's address or a link's subnet.
func (m *Machine) hasPrefix(prefix netip.Prefix) bool {
	return slices.ContainsFunc(m.lab.Nodes, func(n spec.Node) bool {
		return slices.ContainsFunc(n.Addresses, func(a spec.Address) bool { return a.Prefix.Masked() == prefix })
	})
}

// flushRoutes removes the routes of the main table that match.
func flushRoutes(n *namespace.Namespace, match func(netlink.Route) bool) error {
	routes, err := listRoutes(n)
	if err != nil {
		return err
	}
	for _, r := range routes {
		if r.Dst == nil || !match(r) {
			continue
		}
		// The flags that a dump reports are not valid in a request.
		gone := netlink.Route{Dst: r.Dst, Protocol: r.Protocol, Priority: r.Priority, Scope: r.Scope}
		if err := n.Netlink.RouteDel(&gone); err != nil && !errors.Is(err, unix.ESRCH) {
			return err
		}
	}
	return nil
}
