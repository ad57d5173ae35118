package namespace

import (
	"encoding/binary"
	"errors"
	"iter"
	"slices"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// skipStatistics is RTEXT_FILTER_SKIP_STATS. It spares the kernel summing each
// interface's IPv6 counters over all processors.
const skipStatistics = 1 << 3

var replyBuffers = sync.Pool{New: func() any { return new([nl.RECEIVE_BUFFER_SIZE]byte) }}

// Execute sends a request from [Namespace.Request] that changes something, and awaits the outcome.
func (n *Namespace) Execute(request *nl.NetlinkRequest) error {
	request.Flags |= unix.NLM_F_ACK
	return n.Query(request, func([]byte) {})
}

// Query sends a request from [Namespace.Request], and calls each with every reply,
// which is valid during that call. A lab takes thousands of requests, and the
// library clears 64 kB and asks for the socket's address for each.
func (n *Namespace) Query(request *nl.NetlinkRequest, each func(reply []byte)) error {
	n.raw.Socket.Lock()
	defer n.raw.Socket.Unlock()
	request.Seq = atomic.AddUint32(&n.raw.Seq, 1)
	socket := n.raw.Socket.GetFd()
	if _, err := unix.Write(socket, request.Serialize()); err != nil {
		return err
	}
	buffer := replyBuffers.Get().(*[nl.RECEIVE_BUFFER_SIZE]byte)
	defer replyBuffers.Put(buffer)
	var interrupted error
	for {
		// The kernel queues each reply during the call before, so there is no waiting.
		size, err := unix.Read(socket, buffer[:])
		if err != nil {
			return err
		}
		for rest := buffer[:size]; len(rest) > 0; {
			header := (*unix.NlMsghdr)(unsafe.Pointer(&rest[0]))
			if header.Len < unix.SizeofNlMsghdr || int(header.Len) > len(rest) {
				return unix.EMSGSIZE
			}
			reply := rest[unix.SizeofNlMsghdr:header.Len]
			rest = rest[min((int(header.Len)+3)&^3, len(rest)):]
			if header.Seq != request.Seq {
				continue
			}
			if header.Flags&unix.NLM_F_DUMP_INTR != 0 {
				interrupted = netlink.ErrDumpInterrupted
			}
			if header.Type == unix.NLMSG_DONE || header.Type == unix.NLMSG_ERROR {
				if code := int32(binary.NativeEndian.Uint32(reply)); code != 0 {
					return unix.Errno(-code)
				}
				return interrupted
			}
			each(reply)
			if header.Flags&unix.NLM_F_MULTI == 0 {
				return nil
			}
		}
	}
}

// LinkRequest starts a request about the interface with an index.
func (n *Namespace) LinkRequest(kind, flags, index int) *nl.NetlinkRequest {
	header := nl.NewIfInfomsg(unix.AF_UNSPEC)
	header.Index = int32(index)
	request := n.Request(kind, flags)
	request.AddData(header)
	return request
}

// LinkQuery starts a request for the description of an interface, without its IPv6 statistics.
func (n *Namespace) LinkQuery(flags, index int) *nl.NetlinkRequest {
	request := n.LinkRequest(unix.RTM_GETLINK, flags, index)
	request.AddData(nl.NewRtAttr(unix.IFLA_EXT_MASK, nl.Uint32Attr(skipStatistics)))
	return request
}

// SetUp raises or lowers an interface.
func (n *Namespace) SetUp(index int, up bool) error {
	header := nl.NewIfInfomsg(unix.AF_UNSPEC)
	header.Index = int32(index)
	header.Change = unix.IFF_UP
	if up {
		header.Flags = unix.IFF_UP
	}
	request := n.Request(unix.RTM_SETLINK, 0)
	request.AddData(header)
	return n.Execute(request)
}

// QueryLinks is Query for the interface with an index, or for all if that is 0.
func (n *Namespace) QueryLinks(index int, each func(reply []byte)) error {
	flags := 0
	if index == 0 {
		flags = unix.NLM_F_DUMP
	}
	return n.Query(n.LinkQuery(flags, index), each)
}

// Links lists the interfaces with these indexes that exist, or all if none is
// given. They lack their statistics, and whatever else is in [unread].
func (n *Namespace) Links(indexes ...int) (links []netlink.Link, err error) {
	if len(indexes) == 0 {
		indexes = []int{0}
	}
	var malformed error
	for _, index := range indexes {
		err := n.QueryLinks(index, func(reply []byte) {
			link, err := netlink.LinkDeserialize(nil, withoutUnread(reply))
			malformed = errors.Join(malformed, err)
			links = append(links, link)
		})
		if err != nil && !errors.Is(err, unix.ENODEV) {
			return nil, err
		}
	}
	return links, malformed
}

// unread holds attributes of a link that emu has no use for. They are most of a
// reply, and parsing them would make much of a verdict's garbage.
var unread = []uint16{
	unix.IFLA_AF_SPEC, unix.IFLA_STATS, unix.IFLA_STATS64, unix.IFLA_MAP, unix.IFLA_XDP, unix.IFLA_BROADCAST,
	unix.IFLA_QDISC, unix.IFLA_LINKMODE, unix.IFLA_MIN_MTU, unix.IFLA_MAX_MTU, unix.IFLA_PROTO_DOWN,
	unix.IFLA_CARRIER_CHANGES, unix.IFLA_CARRIER_UP_COUNT, unix.IFLA_CARRIER_DOWN_COUNT,
}

// withoutUnread returns a shorter copy of a link's description.
func withoutUnread(reply []byte) []byte {
	const usualSize = 384
	kept := append(make([]byte, 0, usualSize), reply[:unix.SizeofIfInfomsg]...)
	for rest := reply[unix.SizeofIfInfomsg:]; len(rest) >= unix.SizeofRtAttr; {
		size := min((int(binary.NativeEndian.Uint16(rest))+3)&^3, len(rest))
		if kind := binary.NativeEndian.Uint16(rest[2:]) &^ unix.NLA_F_NESTED; !slices.Contains(unread, kind) {
			kept = append(kept, rest[:size]...)
		}
		rest = rest[size:]
	}
	return kept
}

// Dump returns a copy of each reply to a request, and starts again if what it lists changes meanwhile.
func (n *Namespace) Dump(kind int, header nl.NetlinkRequestData) ([][]byte, error) {
	request := n.Request(kind, unix.NLM_F_DUMP)
	request.AddData(header)
	for {
		var replies [][]byte
		err := n.Query(request, func(reply []byte) { replies = append(replies, slices.Clone(reply)) })
		if !errors.Is(err, netlink.ErrDumpInterrupted) {
			return replies, err
		}
	}
}

// Attributes yields the type and value of each netlink attribute that the kernel wrote.
func Attributes(data []byte) iter.Seq2[uint16, []byte] {
	return func(yield func(uint16, []byte) bool) {
		for len(data) >= unix.SizeofRtAttr {
			size := int(binary.NativeEndian.Uint16(data))
			if size < unix.SizeofRtAttr || size > len(data) {
				return
			}
			if !yield(binary.NativeEndian.Uint16(data[2:])&^unix.NLA_F_NESTED, data[unix.SizeofRtAttr:size]) {
				return
			}
			data = data[min((size+3)&^3, len(data)):]
		}
	}
}

// Attribute follows a path of nested attributes. It returns nil if there is none.
func Attribute(data []byte, path ...uint16) []byte {
	if len(path) == 0 {
		return data
	}
	for kind, value := range Attributes(data) {
		if kind == path[0] {
			return Attribute(value, path[1:]...)
		}
	}
	return nil
}
