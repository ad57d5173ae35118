package reconcile

import (
	"errors"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

// flushRoutes removes the routes that a killed daemon left. Those of emu's daemon
// are known by their tags; a foreign daemon's may be any but the kernel's own.
func flushRoutes(n *namespace.Namespace, by spec.Routing) error {
	routes, err := listRoutes(n)
	if err != nil {
		return err
	}
	for _, r := range routes {
		tagged := r.Protocol == unix.RTPROT_BABEL || r.Protocol == unix.RTPROT_RIP
		foreign := by == spec.ForeignDaemon && r.Protocol != unix.RTPROT_KERNEL
		if r.Dst == nil || !tagged && !foreign {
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
