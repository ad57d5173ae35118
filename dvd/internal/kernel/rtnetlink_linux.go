package kernel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

var native = binary.NativeEndian

// rtnetlink is a routing socket. The kernel handles a request within the call
// that sends it, so replies are never waited for.
type rtnetlink struct {
	fd       int
	port     uint32
	incoming []byte
	outgoing []byte
	// start is where the request being built begins in outgoing.
	start int
}

func openRtnetlink(groups uint32) (*rtnetlink, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("open netlink: %w", err)
	}
	s := &rtnetlink{fd: fd, incoming: make([]byte, 1<<15)}
	err = unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups})
	name, nameErr := unix.Getsockname(fd)
	if err = errors.Join(err, nameErr); err != nil {
		s.close()
		return nil, fmt.Errorf("bind netlink: %w", err)
	}
	s.port = name.(*unix.SockaddrNetlink).Pid
	growBuffers(fd, 1<<20)
	return s, nil
}

func (s *rtnetlink) close() { _ = unix.Close(s.fd) }

// begin starts a request with its fixed-size body.
func (s *rtnetlink) begin(kind, flags uint16, body []byte) {
	s.start = len(s.outgoing)
	var header [unix.SizeofNlMsghdr]byte
	native.PutUint16(header[4:], kind)
	native.PutUint16(header[6:], flags|unix.NLM_F_REQUEST)
	s.outgoing = append(s.outgoing, header[:]...)
	s.extend(body)
}

func (s *rtnetlink) extend(data []byte) {
	s.outgoing = append(s.outgoing, data...)
	native.PutUint32(s.outgoing[s.start:], uint32(len(s.outgoing)-s.start))
}

// attribute appends a value whose size is a multiple of four.
func (s *rtnetlink) attribute(kind uint16, value []byte) {
	s.outgoing = native.AppendUint16(native.AppendUint16(s.outgoing, uint16(4+len(value))), kind)
	s.extend(value)
}

func (s *rtnetlink) number(kind uint16, value int) {
	var scratch [4]byte
	s.attribute(kind, native.AppendUint32(scratch[:0], uint32(value)))
}

func (s *rtnetlink) address(kind uint16, a netip.Addr) {
	octets := a.As16()
	s.attribute(kind, octets[16-a.BitLen()/8:])
}

func (s *rtnetlink) send() error {
	data := s.outgoing
	s.outgoing = data[:0]
	if _, _, errno := unix.RawSyscall(unix.SYS_WRITE, uintptr(s.fd), uintptr(unsafe.Pointer(&data[0])), uintptr(len(data))); errno != 0 {
		return errno
	}
	return nil
}

// drain passes every waiting message to handle. Its error is ENOBUFS if the
// kernel dropped some, and EINTR if a dump was disturbed.
func (s *rtnetlink) drain(handle func(kind uint16, body []byte)) (err error) {
	for {
		n, _, errno := unix.RawSyscall(unix.SYS_READ, uintptr(s.fd), uintptr(unsafe.Pointer(&s.incoming[0])), uintptr(len(s.incoming)))
		switch errno {
		case 0:
		case unix.EAGAIN:
			return err
		case unix.ENOBUFS:
			err = errno
			continue
		default:
			return errno
		}
		for data := s.incoming[:n]; len(data) >= unix.SizeofNlMsghdr; {
			size := int(native.Uint32(data))
			if size < unix.SizeofNlMsghdr || size > len(data) {
				err = unix.ENOBUFS
				break
			}
			if native.Uint16(data[6:])&unix.NLM_F_DUMP_INTR != 0 {
				err = unix.EINTR
			}
			handle(native.Uint16(data[4:]), data[unix.SizeofNlMsghdr:size])
			data = data[min(align(size), len(data)):]
		}
	}
}

// dump lists all objects of a kind; bodySize is that of its fixed header.
func (s *rtnetlink) dump(kind uint16, bodySize int, handle func(kind uint16, body []byte)) error {
	s.begin(kind, unix.NLM_F_DUMP, make([]byte, bodySize))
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

func errnoOf(body []byte) unix.Errno { return unix.Errno(-int32(native.Uint32(body))) }

func attributes(data []byte) iter.Seq2[uint16, []byte] {
	return func(yield func(uint16, []byte) bool) {
		for len(data) >= 4 {
			size := int(native.Uint16(data))
			if size < 4 || size > len(data) || !yield(native.Uint16(data[2:]), data[4:size]) {
				return
			}
			data = data[min(align(size), len(data)):]
		}
	}
}

func align(size int) int { return (size + 3) &^ 3 }
