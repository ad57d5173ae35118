package carrier

import (
	"errors"
	"fmt"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// here stands for the wire's own namespace where a namespace id is expected.
const here = -1

// link is the state of an interface. The zero value is one that does not exist.
type link struct {
	index int
	flags uint32
	// starting means that it has a carrier, but the kernel's worker has not
	// started its queue yet, so it still drops what it is given.
	starting bool
	// peer is the index of its veth's other end, in the namespace with the id peerNetns.
	peer, peerNetns int
}

func (l link) exists() bool     { return l.index != 0 }
func (l link) up() bool         { return l.flags&unix.IFF_UP != 0 }
func (l link) hasCarrier() bool { return l.flags&unix.IFF_LOWER_UP != 0 }

func parseLink(message []byte) (link, error) {
	parsed, err := netlink.LinkDeserialize(nil, message)
	if err != nil {
		return link{}, err
	}
	a := parsed.Attrs()
	l := link{index: a.Index, flags: a.RawFlags, peer: a.ParentIndex, peerNetns: a.NetNsID}
	l.starting = l.hasCarrier() && (a.OperState == netlink.OperDown || a.OperState == netlink.OperLowerLayerDown)
	return l, nil
}

// kernel sends requests from the wire's namespace. Through the id that the
// wire has for a node's namespace, it can read that node too.
type kernel struct{ socket *nl.SocketHandle }

func (k kernel) request(kind, flags int, header *nl.IfInfomsg) *nl.NetlinkRequest {
	r := nl.NewNetlinkRequest(kind, flags)
	r.Sockets = map[int]*nl.SocketHandle{unix.NETLINK_ROUTE: k.socket}
	r.AddData(header)
	return r
}

func headerFor(index int) *nl.IfInfomsg {
	header := nl.NewIfInfomsg(unix.AF_UNSPEC)
	header.Index = int32(index)
	return header
}

func (k kernel) get(netns, index int) (link, error) {
	r := k.request(unix.RTM_GETLINK, unix.NLM_F_ACK, headerFor(index))
	if netns != here {
		r.AddData(nl.NewRtAttr(unix.IFLA_TARGET_NETNSID, nl.Uint32Attr(uint32(netns))))
	}
	messages, err := r.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWLINK)
	switch {
	case errors.Is(err, unix.ENODEV), errors.Is(err, unix.EINVAL): // the latter if its namespace has gone
		return link{}, nil
	case err != nil:
		return link{}, fmt.Errorf("read interface %d: %w", index, err)
	case len(messages) == 0:
		return link{}, nil
	}
	return parseLink(messages[0])
}

// endOf reads the node's end of a port.
func (k kernel) endOf(port link) (link, error) {
	if !port.exists() {
		return link{}, nil
	}
	return k.get(port.peerNetns, port.peer)
}

func (k kernel) setUp(index int, up bool) error {
	header := headerFor(index)
	header.Change = unix.IFF_UP
	if up {
		header.Flags = unix.IFF_UP
	}
	_, err := k.request(unix.RTM_SETLINK, unix.NLM_F_ACK, header).Execute(unix.NETLINK_ROUTE, 0)
	if err != nil && !errors.Is(err, unix.ENODEV) {
		return fmt.Errorf("switch port %d: %w", index, err)
	}
	return nil
}
