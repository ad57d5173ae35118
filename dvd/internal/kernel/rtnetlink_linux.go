package kernel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"net/netip"
	"sync"

	"golang.org/x/sys/unix"
)

var native = binary.NativeEndian

// rtnetlink is a routing socket. The kernel handles a request within the call
// that sends it, so replies are never waited for.
//
// The rest of emu uses vishvananda/netlink, which cannot batch requests. It takes
// 15 µs and 27 allocations a route against 2.3 µs and none (BenchmarkWrite), and
// would add 0.5 MB to emu-dvd.
type rtnetlink struct {
	fd       int
	port     uint32
	outgoing []byte
	// start is where the request being built begins in outgoing.
	start int
}

// replyBuffer holds the most that the kernel puts in one datagram.
type replyBuffer [1 << 15]byte

// replyBuffers spares each of a process's routers buffers of its own.
var replyBuffers = sync.Pool{New: func() any { return new(replyBuffer) }}

// messageHandler takes a message's type and body, which it must not keep.
type messageHandler func(kind uint16, body []byte)

func openRtnetlink(ns Namespace, groups uint32) (*rtnetlink, error) {
	fd, err := ns.socket(unix.AF_NETLINK, unix.SOCK_RAW, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("open netlink: %w", err)
	}
	bindErr := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups})
	name, nameErr := unix.Getsockname(fd)
	if err := errors.Join(bindErr, nameErr); err != nil {
		_ = unix.Close(fd)
		return nil, fmt.Errorf("bind netlink: %w", err)
	}
	growBuffers(fd, 1<<20)
	return &rtnetlink{fd: fd, port: name.(*unix.SockaddrNetlink).Pid}, nil
}

func (s *rtnetlink) close() { _ = unix.Close(s.fd) }

// begin starts a request with its fixed-size body.
func (s *rtnetlink) begin(kind, flags uint16, body []byte) {
	s.start = len(s.outgoing)
	header := unix.NlMsghdr{Type: kind, Flags: flags | unix.NLM_F_REQUEST}
	s.outgoing = append(s.outgoing, bytesOf(&header)...)
	s.extend(body)
}

// extend appends to the request, and updates the length that its header starts with.
func (s *rtnetlink) extend(data []byte) {
	s.outgoing = append(s.outgoing, data...)
	native.PutUint32(s.outgoing[s.start:], uint32(len(s.outgoing)-s.start))
}

// addAttribute appends a value whose size is a multiple of four.
func (s *rtnetlink) addAttribute(kind uint16, value []byte) {
	header := unix.RtAttr{Len: uint16(unix.SizeofRtAttr + len(value)), Type: kind}
	s.outgoing = append(s.outgoing, bytesOf(&header)...)
	s.extend(value)
}

func (s *rtnetlink) addNumber(kind uint16, value uint32) { s.addAttribute(kind, bytesOf(&value)) }

func (s *rtnetlink) addAddress(kind uint16, a netip.Addr) {
	octets := a.As16()
	s.addAttribute(kind, octets[16-a.BitLen()/8:])
}

// send sends all the requests so far in one call.
func (s *rtnetlink) send() error {
	err := rawWrite(s.fd, s.outgoing)
	s.outgoing = s.outgoing[:0]
	return err
}

// drain passes every waiting message to handle. Its error is ENOBUFS if some
// were lost, and EINTR if a dump was disturbed.
func (s *rtnetlink) drain(handle messageHandler) error {
	incoming := replyBuffers.Get().(*replyBuffer)
	defer replyBuffers.Put(incoming)
	var problem error
	for {
		n, errno := rawRead(s.fd, incoming[:])
		switch {
		case errno == unix.EAGAIN:
			return problem
		case errno == unix.ENOBUFS:
			problem = errno
			continue
		case errno != 0:
			return errno
		}
		for rest := incoming[:n]; len(rest) > 0; {
			header := structOf[unix.NlMsghdr](rest)
			size := int(header.Len)
			if size < unix.SizeofNlMsghdr || size > len(rest) {
				problem = unix.ENOBUFS // the datagram was cut to fit the buffer
				break
			}
			if header.Flags&unix.NLM_F_DUMP_INTR != 0 {
				problem = unix.EINTR
			}
			handle(header.Type, rest[unix.SizeofNlMsghdr:size])
			rest = rest[min(padded(size), len(rest)):]
		}
	}
}

// padded rounds the size of a message or an attribute up to where the next begins.
func padded(size int) int { return (size + unix.RTA_ALIGNTO - 1) &^ (unix.RTA_ALIGNTO - 1) }

// dump lists all objects of a kind; body is the request's.
func (s *rtnetlink) dump(kind uint16, body []byte, handle messageHandler) error {
	s.begin(kind, unix.NLM_F_DUMP, body)
	if err := s.send(); err != nil {
		return err
	}
	var refused error
	err := s.drain(func(kind uint16, body []byte) {
		if kind != unix.NLMSG_ERROR && kind != unix.NLMSG_DONE {
			handle(kind, body)
		} else if errno := errnoOf(body); errno != 0 {
			refused = errno
		}
	})
	return errors.Join(err, refused)
}

// errnoOf reads the body of an NLMSG_ERROR or an NLMSG_DONE.
func errnoOf(body []byte) unix.Errno { return unix.Errno(-structOf[int32](body)) }

// attributes yields the type and value of each attribute in data.
//
// syscall.ParseNetlinkRouteAttr would take five times as long, and leave 450 kB
// of garbage in each daemon that reads back a thousand routes (BenchmarkParse).
func attributes(data []byte) iter.Seq2[uint16, []byte] {
	return func(yield func(uint16, []byte) bool) {
		for len(data) >= unix.SizeofRtAttr {
			header := structOf[unix.RtAttr](data)
			size := int(header.Len)
			if size < unix.SizeofRtAttr || size > len(data) {
				return
			}
			if !yield(header.Type, data[unix.SizeofRtAttr:size]) {
				return
			}
			data = data[min(padded(size), len(data)):]
		}
	}
}
