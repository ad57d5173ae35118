package wiring

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/shape"
	"emu/topo"
)

// Interfaces holds a node's veth ends by index. It leaves out any that a user
// has added.
type Interfaces map[int]*netlink.LinkAttrs

// List reads a node's interfaces.
func List(n *namespace.Namespace) (Interfaces, error) {
	links, err := n.Netlink.LinkList()
	for errors.Is(err, netlink.ErrDumpInterrupted) {
		links, err = n.Netlink.LinkList()
	}
	if err != nil {
		return nil, fmt.Errorf("list the interfaces of %s: %w", n.Name, err)
	}
	found := Interfaces{}
	for _, link := range links {
		if a := link.Attrs(); link.Type() == "veth" && (strings.HasPrefix(a.Alias, aliasPrefix) || shape.IndexOf(a.HardwareAddr) == a.Index) {
			found[a.Index] = a
		}
	}
	return found, nil
}

// Has reports whether a port exists and leads to its peer's index.
func (f Interfaces) Has(own, peer topo.End) bool {
	return f[own.Index] != nil && f[own.Index].ParentIndex == peer.Index
}

// Running reports whether an interface is up and has a carrier.
func (f Interfaces) Running(index int) bool {
	const running = unix.IFF_UP | unix.IFF_LOWER_UP
	return f[index] != nil && f[index].RawFlags&running == running
}

// Delete removes a veth pair by one end. One that has gone already is no error.
func Delete(n *namespace.Namespace, index int) error {
	if err := n.Netlink.LinkDel(namespace.Device(index)); err != nil && !errors.Is(err, unix.ENODEV) {
		return fmt.Errorf("delete interface %d of %s: %w", index, n.Name, err)
	}
	return nil
}

// Create makes a link's veth pair, down, between two namespaces. The request is
// raw because the library cannot choose the peer's index.
func Create(a, b *namespace.Namespace, link topo.PlanLink) error {
	describe := func(end topo.End) []nl.NetlinkRequestData {
		header := nl.NewIfInfomsg(unix.AF_UNSPEC)
		header.Index = int32(end.Index)
		return []nl.NetlinkRequestData{
			header,
			nl.NewRtAttr(unix.IFLA_IFNAME, nl.ZeroTerminated(end.Interface)),
			nl.NewRtAttr(unix.IFLA_ADDRESS, shape.MAC(end.Index)),
			nl.NewRtAttr(unix.IFLA_MTU, nl.Uint32Attr(uint32(link.Shaping.MTU))),
			// The default is a queue for each processor, each with its sysfs folder.
			nl.NewRtAttr(unix.IFLA_NUM_TX_QUEUES, nl.Uint32Attr(1)),
			nl.NewRtAttr(unix.IFLA_NUM_RX_QUEUES, nl.Uint32Attr(1)),
		}
	}
	request := a.Request(unix.RTM_NEWLINK, unix.NLM_F_CREATE|unix.NLM_F_EXCL|unix.NLM_F_ACK)
	for _, part := range describe(link.Ends[0]) {
		request.AddData(part)
	}
	info := nl.NewRtAttr(unix.IFLA_LINKINFO, nil)
	info.AddRtAttr(nl.IFLA_INFO_KIND, nl.NonZeroTerminated("veth"))
	peer := info.AddRtAttr(nl.IFLA_INFO_DATA, nil).AddRtAttr(nl.VETH_INFO_PEER, nil)
	for _, part := range describe(link.Ends[1]) {
		peer.AddChild(part)
	}
	peer.AddRtAttr(unix.IFLA_NET_NS_FD, nl.Uint32Attr(uint32(b.Fd())))
	request.AddData(info)

	_, err := request.Execute(unix.NETLINK_ROUTE, 0)
	if errors.Is(err, unix.EOPNOTSUPP) {
		err = fmt.Errorf("%w; this kernel has no veth driver: try `sudo modprobe veth`", err)
	}
	if err != nil {
		return fmt.Errorf("join %s of %s to %s of %s: %w", link.Ends[0].Interface, a.Name, link.Ends[1].Interface, b.Name, err)
	}
	return nil
}

// SetUp raises or lowers an interface.
func SetUp(n *namespace.Namespace, end topo.End, up bool) error {
	set := n.Netlink.LinkSetDown
	if up {
		set = n.Netlink.LinkSetUp
	}
	if err := set(namespace.Device(end.Index)); errors.Is(err, unix.ENODEV) {
		return fmt.Errorf("%s of %s has been deleted; `emu up` makes it again", end.Interface, n.Name)
	} else if err != nil {
		return fmt.Errorf("switch %s of %s: %w", end.Interface, n.Name, err)
	}
	return nil
}

// dropAltNames removes the conventional name from a link that should not have it.
func dropAltNames(n *namespace.Namespace, link *netlink.LinkAttrs, wanted, conventional string) error {
	if wanted == "" && slices.Contains(link.AltNames, conventional) {
		return n.Netlink.LinkDelAltName(namespace.Device(link.Index), conventional)
	}
	return nil
}

func setIdentity(n *namespace.Namespace, link *netlink.LinkAttrs, end topo.End, mtu int) (err error) {
	device := namespace.Device(link.Index)
	if mac := shape.MAC(link.Index); !slices.Equal(link.HardwareAddr, mac) {
		err = n.Netlink.LinkSetHardwareAddr(device, mac)
	}
	if link.Name != end.Interface {
		err = errors.Join(err, n.Netlink.LinkSetName(device, end.Interface))
	}
	if link.MTU != mtu {
		err = errors.Join(err, n.Netlink.LinkSetMTU(device, mtu))
	}
	if end.AltName != "" && !slices.Contains(link.AltNames, end.AltName) {
		err = errors.Join(err, n.Netlink.LinkAddAltName(device, end.AltName))
	}
	return err
}
