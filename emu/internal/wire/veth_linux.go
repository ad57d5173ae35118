package wire

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

// veths holds the wire's veth ends by index.
type veths map[int]*netlink.LinkAttrs

func listVeths(n *namespace.Namespace, indexes ...int) (veths, error) {
	links, err := n.Links(indexes...)
	for errors.Is(err, netlink.ErrDumpInterrupted) {
		links, err = n.Links(indexes...)
	}
	if err != nil {
		return nil, fmt.Errorf("list the interfaces of %s: %w", n.Name, err)
	}
	found := veths{}
	for _, link := range links {
		if link.Type() == "veth" {
			found[link.Attrs().Index] = link.Attrs()
		}
	}
	return found, nil
}

// createVeth makes a port and its plug, both down.
func createVeth(node *namespace.Namespace, wire *os.File, p port) error {
	err := requestVeth(node, wire, p)
	if errors.Is(err, unix.EOPNOTSUPP) {
		return fmt.Errorf("%w; this kernel has no veth driver: try `sudo modprobe veth`", err)
	}
	if !errors.Is(err, unix.EEXIST) && !errors.Is(err, unix.EBUSY) {
		return err
	}
	if err := clearPlace(node, p); err != nil {
		return err
	}
	return requestVeth(node, wire, p)
}

// requestVeth is raw because the library cannot choose the peer's index.
func requestVeth(node *namespace.Namespace, wire *os.File, p port) error {
	describe := func(index int, name string, mtu int) []nl.NetlinkRequestData {
		header := nl.NewIfInfomsg(unix.AF_UNSPEC)
		header.Index = int32(index)
		return []nl.NetlinkRequestData{
			header,
			nl.NewRtAttr(unix.IFLA_IFNAME, nl.ZeroTerminated(name)),
			nl.NewRtAttr(unix.IFLA_MTU, nl.Uint32Attr(uint32(mtu))),
			// The default is a queue for each processor, each with its sysfs folder.
			nl.NewRtAttr(unix.IFLA_NUM_TX_QUEUES, nl.Uint32Attr(1)),
			nl.NewRtAttr(unix.IFLA_NUM_RX_QUEUES, nl.Uint32Attr(1)),
		}
	}
	request := node.Request(unix.RTM_NEWLINK, unix.NLM_F_CREATE|unix.NLM_F_EXCL)
	for _, part := range describe(p.near.Index, p.near.Interface, p.near.Shaping.MTU) {
		request.AddData(part)
	}
	request.AddData(nl.NewRtAttr(unix.IFLA_ADDRESS, p.near.MAC))
	info := nl.NewRtAttr(unix.IFLA_LINKINFO, nil)
	info.AddRtAttr(nl.IFLA_INFO_KIND, nl.NonZeroTerminated("veth"))
	peer := info.AddRtAttr(nl.IFLA_INFO_DATA, nil).AddRtAttr(nl.VETH_INFO_PEER, nil)
	for _, part := range describe(p.index(), p.name, portMTU) {
		peer.AddChild(part)
	}
	peer.AddRtAttr(unix.IFLA_NET_NS_FD, nl.Uint32Attr(uint32(wire.Fd())))
	request.AddData(info)
	return node.Execute(request)
}

// clearPlace removes an earlier interface of the same plug, which led to a wire
// that has been deleted or straight to the far node. It fails if a user's
// interface has the plug's index or name.
func clearPlace(node *namespace.Namespace, p port) error {
	if link, err := node.Netlink.LinkByIndex(p.near.Index); err == nil {
		a := link.Attrs()
		ours := a.ParentIndex == p.index() || a.ParentIndex == p.far.Index || slices.Equal(a.HardwareAddr, p.near.MAC)
		if link.Type() != "veth" || !ours {
			return fmt.Errorf("%s has its index, %d: delete that interface", a.Name, a.Index)
		}
		if err := node.Netlink.LinkDel(link); err != nil && !errors.Is(err, unix.ENODEV) {
			return err
		}
	}
	if _, err := node.Netlink.LinkByName(p.near.Interface); err == nil {
		return errors.New("another interface has that name: rename or delete it")
	}
	return nil
}

// removeVeths deletes veth pairs as one group, since each request waits for RCU grace periods.
func removeVeths(n *namespace.Namespace, unwanted veths) error {
	const group = 0xe01
	if len(unwanted) == 0 {
		return nil
	}
	for index, link := range unwanted {
		if err := n.Netlink.LinkSetGroup(namespace.Device(index), group); err != nil && !errors.Is(err, unix.ENODEV) {
			return fmt.Errorf("delete %s in %s: %w", link.Name, n.Name, err)
		}
	}
	request := n.Request(unix.RTM_DELLINK, unix.NLM_F_ACK)
	request.AddData(nl.NewIfInfomsg(unix.AF_UNSPEC))
	request.AddData(nl.NewRtAttr(unix.IFLA_GROUP, nl.Uint32Attr(group)))
	if _, err := request.Execute(unix.NETLINK_ROUTE, 0); err != nil && !errors.Is(err, unix.ENODEV) {
		return fmt.Errorf("delete ports in %s: %w", n.Name, err)
	}
	return nil
}

// rename gives ports their names. Before Linux 6.2 that means lowering them, so
// the wire's process, which would raise them again, watches no cable meanwhile.
func (l Lab) rename(ctx context.Context, n *namespace.Namespace, w spec.Wire, ports []port) error {
	if len(ports) == 0 {
		return nil
	}
	err := l.callIfAlive(ctx, request{Cables: &cables{}})
	// Two ports may be swapping their names, so each takes another first.
	for _, p := range ports {
		err = errors.Join(err, setName(n, p.index(), fmt.Sprint("~", p.index())))
	}
	for _, p := range ports {
		err = errors.Join(err, setName(n, p.index(), p.name))
	}
	return errors.Join(err, l.callIfAlive(context.WithoutCancel(ctx), request{Cables: &cables{carriersOf(w)}, Settle: true}))
}

func setName(n *namespace.Namespace, index int, name string) error {
	link := namespace.Device(index)
	err := n.Netlink.LinkSetName(link, name)
	if errors.Is(err, unix.EBUSY) {
		err = errors.Join(n.Netlink.LinkSetDown(link), n.Netlink.LinkSetName(link, name))
	}
	if err != nil {
		return fmt.Errorf("name port %s in %s: %w", name, n.Name, err)
	}
	return nil
}
