package wire

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/vishvananda/netlink"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

// opaqueOffloads leave work in a frame that a packet socket cannot describe, so
// the relay could neither split such a frame nor have it finished. Without them
// a node does that work itself, as with most network cards.
var opaqueOffloads = []string{
	"tx-checksum-sctp", "tx-sctp-segmentation", "tx-udp-segmentation", "tx-gso-list",
	"tx-gre-segmentation", "tx-gre-csum-segmentation", "tx-ipxip4-segmentation", "tx-ipxip6-segmentation",
	"tx-udp_tnl-segmentation", "tx-udp_tnl-csum-segmentation", "tx-tcp-accecn-segmentation",
}

// plainOffloads let a frame be longer than the MTU, or its checksum unfinished.
var plainOffloads = []string{
	"tx-checksum-ip-generic", "tx-generic-segmentation",
	"tx-tcp-segmentation", "tx-tcp6-segmentation", "tx-tcp-ecn-segmentation", "tx-tcp-mangleid-segmentation",
}

var allOffloads = slices.Concat(opaqueOffloads, plainOffloads)

// offloadLimit is which offloads a link rules out, beyond those that all
// interfaces of its lab start without. The port keeps it as its alias, so that
// emu turns on only what it turned off, and need not enter other nodes.
type offloadLimit string

const (
	noLimit    offloadLimit = ""
	noOpaque   offloadLimit = "plain offloads only"
	noOffloads offloadLimit = "no offloads"
)

// offloadsOff returns the limit on a port's plug, and all the offloads that are off under it.
func offloadsOff(backend spec.Backend, p port) (offloadLimit, []string) {
	switch {
	case p.near.Shaping.NoOffload:
		return noOffloads, allOffloads
	case backend != spec.Netem:
		return noLimit, opaqueOffloads
	case p.relayed():
		return noOpaque, opaqueOffloads
	}
	return noLimit, nil
}

// limitOffloads turns the opaque offloads off on a node's new interfaces.
func limitOffloads(node *namespace.Namespace, ports []port) error {
	return withSocket(node, func(socket int) error {
		for _, p := range ports {
			if err := setFeatures(socket, p.near.Interface, opaqueOffloads, opaqueOffloads); err != nil {
				return fmt.Errorf("set the offloads of %s of %s: %w", p.near.Interface, p.near.Node, err)
			}
		}
		return nil
	})
}

// hasOffloads reports whether a port with this alias, and its plug, are as the link needs.
func (l Lab) hasOffloads(backend spec.Backend, p port, alias string) (bool, error) {
	limit, off := offloadsOff(backend, p)
	if alias != string(limit) {
		return false, nil
	}
	if limit == noLimit {
		return true, nil
	}
	var active bool
	err := l.atPlug(p, func(socket int, name string) (err error) {
		active, err = anyActive(socket, name, off)
		return err
	})
	if err != nil {
		return false, fmt.Errorf("read the offloads of %s of %s: %w", p.near.Interface, p.near.Node, err)
	}
	return !active, nil
}

// setOffloads gives a plug the offloads that its link allows. An interrupted
// call leaves an alias that no link wants, so the next one completes it.
func (l Lab) setOffloads(wire *namespace.Namespace, backend spec.Backend, p port) error {
	limit, off := offloadsOff(backend, p)
	if err := wire.Netlink.LinkSetAlias(namespace.Device(p.index()), "changing offloads"); err != nil {
		return err
	}
	if err := l.atPlug(p, func(socket int, name string) error { return setFeatures(socket, name, allOffloads, off) }); err != nil {
		return err
	}
	return wire.Netlink.LinkSetAlias(namespace.Device(p.index()), string(limit))
}

// atPlug calls do with a socket in a plug's node and the plug's present name.
// It passes over a plug that is missing.
func (l Lab) atPlug(p port, do func(socket int, name string) error) error {
	node, err := namespace.Open(p.near.Netns, l.Mark)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer node.Close()
	link, err := node.Netlink.LinkByIndex(p.near.Index)
	if _, missing := errors.AsType[netlink.LinkNotFoundError](err); missing {
		return nil
	} else if err != nil {
		return err
	}
	return withSocket(node, func(socket int) error { return do(socket, link.Attrs().Name) })
}
