package wiring

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/topo"
)

// aliasPrefix marks our veth ends, should a user change their MAC addresses.
// The address that we gave the interface follows it, so that a change of plan
// can remove that one and leave a user's own.
const aliasPrefix = "emu "

// EndAddress is the address of one end of a link.
func EndAddress(plan *topo.Plan, end topo.End) netip.Addr {
	return cmp.Or(end.Address, plan.Nodes[end.Node].Address)
}

func setAddress(n *namespace.Namespace, link *netlink.LinkAttrs, plan *topo.Plan, p Port) error {
	wanted, device := netip.PrefixFrom(EndAddress(plan, p.Own), 32), namespace.Device(link.Index)
	if subnet := plan.Links[p.Link].Subnet; subnet.IsValid() {
		wanted = netip.PrefixFrom(wanted.Addr(), subnet.Bits())
	}
	if old, _ := netip.ParsePrefix(strings.TrimPrefix(link.Alias, aliasPrefix)); old != wanted {
		if old.IsValid() {
			_ = n.Netlink.AddrDel(device, netlinkAddress(old)) // a user may have removed it
		}
		if err := n.Netlink.LinkSetAlias(device, aliasPrefix+wanted.String()); err != nil {
			return err
		}
	}
	return addAddress(n, link.Index, wanted)
}

func netlinkAddress(p netip.Prefix) *netlink.Addr {
	return &netlink.Addr{IPNet: &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), p.Addr().BitLen())}}
}

func addAddress(n *namespace.Namespace, index int, p netip.Prefix) error {
	if err := n.Netlink.AddrAdd(namespace.Device(index), netlinkAddress(p)); err != nil && !errors.Is(err, unix.EEXIST) {
		return fmt.Errorf("add address %v: %w", p, err)
	}
	return nil
}
