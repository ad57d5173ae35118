package carrier

import (
	"errors"
	"fmt"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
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

func parseLink(message []byte) link {
	header := nl.DeserializeIfInfomsg(message)
	l := link{index: int(header.Index), flags: header.Flags, peerNetns: here}
	for kind, value := range namespace.Attributes(message[unix.SizeofIfInfomsg:]) {
		switch kind {
		case unix.IFLA_LINK:
			l.peer = int(nl.NativeEndian().Uint32(value))
		case unix.IFLA_LINK_NETNSID:
			l.peerNetns = int(int32(nl.NativeEndian().Uint32(value)))
		case unix.IFLA_OPERSTATE:
			l.starting = l.hasCarrier() && (value[0] == netlink.OperDown || value[0] == netlink.OperLowerLayerDown)
		}
	}
	return l
}

// kernel sends requests from the wire's namespace. Through the id that the
// wire has for a node's namespace, it can read that node too.
type kernel struct{ wire *namespace.Namespace }

func (k kernel) get(netns, index int) (found link, err error) {
	r := k.wire.LinkQuery(0, index)
	if netns != here {
		r.AddData(nl.NewRtAttr(unix.IFLA_TARGET_NETNSID, nl.Uint32Attr(uint32(netns))))
	}
	err = k.wire.Query(r, func(message []byte) { found = parseLink(message) })
	isGone := errors.Is(err, unix.ENODEV) || errors.Is(err, unix.EINVAL) // EINVAL if its namespace has gone
	if err != nil && !isGone {
		return link{}, fmt.Errorf("read interface %d: %w", index, err)
	}
	return found, nil
}

// endOf reads the node's end of a port.
func (k kernel) endOf(port link) (link, error) {
	if !port.exists() {
		return link{}, nil
	}
	return k.get(port.peerNetns, port.peer)
}

func (k kernel) setUp(index int, up bool) error {
	err := k.wire.SetUp(index, up)
	if err != nil && !errors.Is(err, unix.ENODEV) {
		return fmt.Errorf("switch port %d: %w", index, err)
	}
	return nil
}
