package reconcile

import (
	"errors"

	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

// addGateway puts the route behind any of the user's with the same metric.
// It does nothing while the interface is down, since the kernel then refuses the route.
func addGateway(n *namespace.Namespace, g spec.Gateway) error {
	err := n.Netlink.RouteAppend(gatewayRoute(g))
	if errors.Is(err, unix.EEXIST) || errors.Is(err, unix.ENETDOWN) || errors.Is(err, unix.ENETUNREACH) {
		return nil
	}
	return err
}

func removeGateway(n *namespace.Namespace, g spec.Gateway) error {
	return n.Netlink.RouteDel(gatewayRoute(g))
}
