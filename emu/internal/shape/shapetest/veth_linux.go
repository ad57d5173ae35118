package shapetest

import (
	"fmt"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/shape"
)

// createVeth uses a raw request because the library cannot set the peer's index.
func createVeth(p *Port) error {
	describe := func(end *Port, add func(nl.NetlinkRequestData)) {
		header := nl.NewIfInfomsg(unix.AF_UNSPEC)
		header.Index = int32(end.Index)
		add(header)
		add(nl.NewRtAttr(unix.IFLA_IFNAME, nl.ZeroTerminated(fmt.Sprintf("eth%d", end.Index))))
		add(nl.NewRtAttr(unix.IFLA_ADDRESS, shape.MAC(end.Index)))
	}
	r := p.Node.Request(unix.RTM_NEWLINK, unix.NLM_F_CREATE|unix.NLM_F_EXCL|unix.NLM_F_ACK)
	describe(p, r.AddData)
	info := nl.NewRtAttr(unix.IFLA_LINKINFO, nil)
	info.AddRtAttr(nl.IFLA_INFO_KIND, nl.NonZeroTerminated("veth"))
	peer := info.AddRtAttr(nl.IFLA_INFO_DATA, nil).AddRtAttr(nl.VETH_INFO_PEER, nil)
	describe(p.Peer, peer.AddChild)
	peer.AddRtAttr(unix.IFLA_NET_NS_FD, nl.Uint32Attr(uint32(p.Peer.Node.Fd())))
	r.AddData(info)
	_, err := r.Execute(unix.NETLINK_ROUTE, 0)
	return err
}
