package reconcile

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

// difference is one way in which a node is not as its spec says.
type difference struct {
	// index is the interface that it concerns, or 0.
	index int
	// text says what is wrong, as in "eth0 lacks the address 10.0.0.1/32".
	text string
	// upDown is set if the interface is up and should be down, or the reverse.
	upDown bool
	// resets is set if mending it makes or empties the interface's neighbour tables.
	resets bool
	harm   spec.Harm
	// mend is nil for what a user has added.
	mend func(*namespace.Namespace) error
}

func mend(n *namespace.Namespace, differences []difference) error {
	for _, d := range differences {
		if err := d.mend(n); err != nil {
			return fmt.Errorf("in %s, %s, and that cannot be changed: %w", n.Name, d.text, err)
		}
	}
	return nil
}

// nodeReading is a node as the kernel has it.
type nodeReading struct {
	links     linkTable
	addresses []spec.Address
	gateways  []spec.Gateway
	sinks     []netip.Prefix
	bridge    bridgeReading
	// unrouted is what findUnrouted returns.
	unrouted []int
	// ends holds the ends of all cables by index. Only Drift fills it in, to weigh harm and to check neighbours.
	ends map[int]spec.ObservedInterface
}

func readNode(n *namespace.Namespace, want *spec.Node) (have nodeReading, err error) {
	have.links, err = listLinks(n)
	if err != nil {
		return have, err
	}
	have.addresses, err = listAddresses(n)
	if err != nil {
		return have, err
	}
	have.unrouted = findUnrouted(n, want)
	if want.Bridge != nil {
		have.bridge, err = readBridge(n)
		return have, err
	}
	// This reads the whole routing table, which on a router is long.
	if len(want.Gateways)+len(want.Obsolete.Gateways)+len(want.Sinks)+len(want.Obsolete.Sinks) > 0 {
		routes, err := listRoutes(n)
		have.gateways = gatewaysAmong(routes)
		have.sinks = sinksAmong(routes)
		return have, err
	}
	return have, nil
}

// compare lists the differences in the order in which they can be mended. It
// passes over interfaces that are gone, since those are the wire's to make.
func (have nodeReading) compare(want *spec.Node) []difference {
	names := map[int]string{spec.Loopback: "lo", spec.BridgeIndex: spec.BridgeName}
	if want.Guest != nil {
		clear(names)
	}
	for _, iface := range want.Interfaces {
		if have.links.plug(iface) != nil {
			names[iface.Index] = iface.Name
		}
	}
	differences := slices.Concat(
		have.compareObsolete(want.Obsolete, names),
		have.compareInterfaces(want),
		have.compareMACs(want),
		have.compareModes(want),
		have.compareBridge(want),
		have.compareAddresses(want, names),
		have.compareLinkLocal(want),
		have.compareUpDown(want),
		have.compareGateways(want, names),
		have.compareSinks(want),
	)
	return slices.DeleteFunc(differences, func(d difference) bool { return names[d.index] == "" })
}

func (have nodeReading) compareObsolete(obsolete spec.Addressing, names map[int]string) (differences []difference) {
	for _, gateway := range obsolete.Gateways {
		if slices.Contains(have.gateways, gateway) {
			differences = append(differences, difference{
				index: gateway.Index,
				text:  fmt.Sprintf("there is still a %v", gateway),
				mend:  func(n *namespace.Namespace) error { return removeGateway(n, gateway) },
			})
		}
	}
	for _, address := range obsolete.Addresses {
		if slices.Contains(have.addresses, address) {
			differences = append(differences, difference{
				index: address.Index,
				text:  fmt.Sprintf("%s still has the address %v", names[address.Index], address.Prefix),
				mend:  func(n *namespace.Namespace) error { return removeAddress(n, address) },
			})
		}
	}
	for _, alt := range obsolete.AltNames {
		if have.links.hasAltName(alt) {
			differences = append(differences, difference{
				index: alt.Index,
				text:  fmt.Sprintf("%s still has the name %s", names[alt.Index], alt.Name),
				mend: func(n *namespace.Namespace) error {
					return n.Netlink.LinkDelAltName(namespace.Device(alt.Index), alt.Name)
				},
			})
		}
	}
	return differences
}

func (have nodeReading) compareInterfaces(want *spec.Node) (differences []difference) {
	for _, iface := range want.Interfaces {
		link := have.links.plug(iface)
		if link == nil {
			continue
		}
		if link.Name != iface.Name {
			differences = append(differences, difference{
				index: iface.Index,
				text:  fmt.Sprintf("%s has been renamed %s", iface.Name, link.Name),
				harm:  spec.Suspect,
				mend:  func(n *namespace.Namespace) error { return rename(n, iface) },
			})
		}
		if link.MTU != iface.MTU {
			harm := spec.Breaks
			if link.MTU > iface.MTU && link.MTU == have.ends[iface.FarEnd].MTU {
				harm = spec.Cosmetic
			}
			differences = append(differences, difference{
				index:  iface.Index,
				text:   fmt.Sprintf("the MTU of %s is %d, not %d", iface.Name, link.MTU, iface.MTU),
				resets: true,
				harm:   harm,
				mend: func(n *namespace.Namespace) error {
					return n.Netlink.LinkSetMTU(namespace.Device(iface.Index), iface.MTU)
				},
			})
		}
	}
	for _, alt := range want.AltNames {
		if !have.links.hasAltName(alt) {
			differences = append(differences, difference{
				index: alt.Index,
				text:  "no interface has the name " + alt.Name,
				mend:  func(n *namespace.Namespace) error { return addAltName(n, alt) },
			})
		}
	}
	return differences
}

func (have nodeReading) compareMACs(want *spec.Node) (differences []difference) {
	for _, iface := range want.Interfaces {
		if link := have.links.plug(iface); link != nil && iface.FixedMAC && !bytes.Equal(link.HardwareAddr, iface.MAC) {
			differences = append(differences, difference{
				index:  iface.Index,
				text:   fmt.Sprintf("the MAC address of %s is %v, not %v", iface.Name, link.HardwareAddr, iface.MAC),
				resets: true,
				mend: func(n *namespace.Namespace) error {
					// The link-local address follows only when the interface is raised again.
					return errors.Join(
						n.SetUp(iface.Index, false),
						n.Netlink.LinkSetHardwareAddr(namespace.Device(iface.Index), iface.MAC),
						n.SetUp(iface.Index, isUp(link)),
					)
				},
			})
		}
	}
	return differences
}

// compareModes finds interfaces that no longer speak IP for themselves.
func (have nodeReading) compareModes(want *spec.Node) (differences []difference) {
	if want.Bridge != nil || want.Manual {
		return nil
	}
	for _, iface := range want.Interfaces {
		link, device := have.links.plug(iface), namespace.Device(iface.Index)
		if link == nil {
			continue
		}
		if link.RawFlags&unix.IFF_NOARP != 0 {
			differences = append(differences, difference{
				index:  iface.Index,
				text:   "ARP is off on " + iface.Name,
				resets: true,
				harm:   spec.Breaks,
				mend:   func(n *namespace.Namespace) error { return n.Netlink.LinkSetARPOn(device) },
			})
		}
		if link.MasterIndex != 0 && !have.isHandedOver(want, iface.Index) {
			differences = append(differences, difference{
				index:  iface.Index,
				text:   fmt.Sprintf("%s is a port of %s, which takes all that arrives on it", iface.Name, have.links.speaker(link).Name),
				resets: true,
				harm:   spec.Breaks,
				mend:   func(n *namespace.Namespace) error { return n.Netlink.LinkSetNoMaster(device) },
			})
		}
	}
	return differences
}

// isHandedOver reports whether a user has put a bridge in an interface's place, with
// an address of its own. Its routes are then the user's. emu's daemon cannot follow such a move.
func (have nodeReading) isHandedOver(want *spec.Node, index int) bool {
	if have.links[index] == nil || want.Routing == spec.OwnDaemon {
		return false
	}
	master := have.links[have.links[index].Attrs().MasterIndex]
	if master == nil || !isUp(master.Attrs()) {
		return false
	}
	return slices.ContainsFunc(have.addresses, func(a spec.Address) bool { return a.Index == master.Attrs().Index && a.Prefix.Addr().Is4() })
}

func (have nodeReading) compareAddresses(want *spec.Node, names map[int]string) (differences []difference) {
	for _, address := range want.Addresses {
		if !slices.Contains(have.addresses, address) && !have.isHandedOver(want, address.Index) {
			differences = append(differences, difference{
				index: address.Index,
				text:  fmt.Sprintf("%s lacks the address %v", names[address.Index], address.Prefix),
				harm:  have.harmOfLacking(address),
				mend:  func(n *namespace.Namespace) error { return addAddress(n, address) },
			})
		}
	}
	return differences
}

// compareUpDown finds interfaces that are up and should be down, or the reverse.
func (have nodeReading) compareUpDown(want *spec.Node) (differences []difference) {
	loopback := spec.Interface{Index: spec.Loopback, Name: "lo"}
	for _, iface := range append([]spec.Interface{loopback}, want.Interfaces...) {
		link := have.links[iface.Index]
		if link == nil || isUp(link.Attrs()) != iface.Down {
			continue
		}
		text := iface.Name + " is down"
		if iface.Down {
			text = iface.Name + " is up"
		}
		differences = append(differences, difference{
			index:  iface.Index,
			harm:   spec.Breaks,
			text:   text,
			upDown: true,
			mend:   func(n *namespace.Namespace) error { return n.SetUp(iface.Index, !iface.Down) },
		})
	}
	return differences
}

func (have nodeReading) compareGateways(want *spec.Node, names map[int]string) (differences []difference) {
	// Removing an interface's last address takes its routes too.
	mayLose := len(want.Obsolete.Addresses) > 0
	for _, gateway := range want.Gateways {
		if have.isHandedOver(want, gateway.Index) {
			continue
		}
		if mayLose || !slices.Contains(have.gateways, gateway) {
			harm := spec.Cosmetic
			if link := have.links[gateway.Index]; link != nil && isUp(link.Attrs()) {
				harm = spec.Suspect
			}
			differences = append(differences, difference{
				index: gateway.Index,
				text:  fmt.Sprintf("there is no %v on %s", gateway, names[gateway.Index]),
				harm:  harm,
				mend:  func(n *namespace.Namespace) error { return addGateway(n, gateway) },
			})
		}
	}
	return differences
}
