package kernel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// networkControl is DSCP CS6, and controlPriority the first band of pfifo_fast.
	networkControl  = 0xc0
	controlPriority = 6
)

// Transport is a protocol's UDP socket, on every interface at once.
type Transport struct {
	fd, domain int
	group      netip.AddrPort
	// Linux limits the groups of one socket, but delivers a group to fd whichever
	// socket joined it. So memberships spill over into holders.
	holders []int
	joined  map[int]int // interface index to holder

	buffer []byte
	name   [unix.SizeofSockaddrInet6]byte
	// A datagram comes with a time and then an in_pktinfo or in6_pktinfo.
	control struct {
		stampHeader unix.Cmsghdr
		stamp       [16]byte
		header      unix.Cmsghdr
		data        [24]byte
	}
	bell *bell // may be nil
}

type option struct{ level, name, value int }

// Listen opens the socket for a multicast group and port.
func Listen(group netip.AddrPort) (*Transport, error) {
	t := &Transport{domain: unix.AF_INET6, group: group, joined: map[int]int{}, buffer: make([]byte, 1<<16)}
	var address unix.Sockaddr = &unix.SockaddrInet6{Port: int(group.Port())}
	options := []option{
		{unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 1},
		{unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO, 1},
		{unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_LOOP, 0},
		{unix.IPPROTO_IPV6, unix.IPV6_UNICAST_HOPS, 1},
		{unix.IPPROTO_IPV6, unix.IPV6_TCLASS, networkControl},
	}
	if group.Addr().Is4() {
		t.domain, address = unix.AF_INET, &unix.SockaddrInet4{Port: int(group.Port())}
		options = []option{
			{unix.IPPROTO_IP, unix.IP_PKTINFO, 1},
			{unix.IPPROTO_IP, unix.IP_MULTICAST_LOOP, 0},
			{unix.IPPROTO_IP, unix.IP_TOS, networkControl},
		}
	}
	var err error
	if t.fd, err = t.socket(); err != nil {
		return nil, fmt.Errorf("open a UDP socket for %v: %w", group.Addr(), err)
	}
	for _, o := range append(options, option{unix.SOL_SOCKET, unix.SO_PRIORITY, controlPriority}, option{unix.SOL_SOCKET, unix.SO_TIMESTAMPNS_NEW, 1}) {
		err = errors.Join(err, unix.SetsockoptInt(t.fd, o.level, o.name, o.value))
	}
	if err = errors.Join(err, unix.Bind(t.fd, address)); err != nil {
		t.Close()
		return nil, fmt.Errorf("listen on UDP port %d: %w", group.Port(), err)
	}
	return t, nil
}

func (t *Transport) socket() (int, error) {
	return unix.Socket(t.domain, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
}

// SetInterfaces joins the group on exactly these interfaces, and sizes the
// socket's buffers for them.
func (t *Transport) SetInterfaces(indexes map[int]bool) (err error) {
	for index, holder := range t.joined {
		if !indexes[index] {
			_ = t.membership(holder, index, false) // the interface may be gone
			delete(t.joined, index)
		}
	}
	before := len(t.joined)
	for index := range indexes {
		if _, ok := t.joined[index]; !ok {
			err = errors.Join(err, t.join(index))
		}
	}
	if len(t.joined) > before {
		growBuffers(t.fd, 1<<20+len(t.joined)<<16)
	}
	return err
}

func (t *Transport) join(index int) error {
	for i := 0; ; i++ {
		fresh := i == len(t.holders)
		if fresh {
			fd, err := t.socket()
			if err != nil {
				return err
			}
			t.holders = append(t.holders, fd)
		}
		err := t.membership(t.holders[i], index, true)
		if err == nil {
			t.joined[index] = t.holders[i]
			return nil
		}
		if full := errors.Is(err, unix.ENOBUFS) || errors.Is(err, unix.ENOMEM); fresh || !full {
			return fmt.Errorf("join %v on interface %d: %w", t.group.Addr(), index, err)
		}
	}
}

func (t *Transport) membership(fd, index int, join bool) error {
	v4, v6 := unix.IP_DROP_MEMBERSHIP, unix.IPV6_LEAVE_GROUP
	if join {
		v4, v6 = unix.IP_ADD_MEMBERSHIP, unix.IPV6_JOIN_GROUP
	}
	if t.domain == unix.AF_INET {
		return unix.SetsockoptIPMreqn(fd, unix.IPPROTO_IP, v4, &unix.IPMreqn{Multiaddr: t.group.Addr().As4(), Ifindex: int32(index)})
	}
	return unix.SetsockoptIPv6Mreq(fd, unix.IPPROTO_IPV6, v6, &unix.IPv6Mreq{Multiaddr: t.group.Addr().As16(), Interface: uint32(index)})
}

// growBuffers settles for the system's maximum where it may not exceed it.
func growBuffers(fd, size int) {
	for _, o := range [][2]int{{unix.SO_RCVBUFFORCE, unix.SO_RCVBUF}, {unix.SO_SNDBUFFORCE, unix.SO_SNDBUF}} {
		if unix.SetsockoptInt(fd, unix.SOL_SOCKET, o[0], size) != nil {
			_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, o[1], size)
		}
	}
}

// Datagram is one that has been received.
type Datagram struct {
	Interface int
	From      netip.AddrPort
	Payload   []byte
	// Age is how long it has waited in the socket.
	Age time.Duration
}

// Receive returns the next datagram, valid until the next call, or false.
func (t *Transport) Receive() (Datagram, bool) {
	n, errno := t.message(unix.SYS_RECVMSG, t.buffer, &t.control.stampHeader, int(unsafe.Sizeof(t.control)))
	if errno != 0 {
		return Datagram{}, false
	}
	if b := t.bell; b != nil && n > b.offset && t.buffer[b.offset] != 0 {
		b.rang = true
	}
	address, info := netip.AddrFrom16([16]byte(t.name[8:])), t.control.data[16:]
	if t.domain == unix.AF_INET {
		address, info = netip.AddrFrom4([4]byte(t.name[4:])), t.control.data[:]
	}
	return Datagram{int(native.Uint32(info)), netip.AddrPortFrom(address, binary.BigEndian.Uint16(t.name[2:])), t.buffer[:n], age(t.control.stamp[:])}, true
}

// Send sends a datagram out of one interface, from one of its addresses.
func (t *Transport) Send(index int, from netip.Addr, to netip.AddrPort, payload []byte) error {
	clear(t.name[:])
	clear(t.control.data[:])
	native.PutUint16(t.name[:], uint16(t.domain))
	binary.BigEndian.PutUint16(t.name[2:], to.Port())
	h, size := &t.control.header, unix.SizeofInet6Pktinfo
	if t.domain == unix.AF_INET {
		h.Level, h.Type, size = unix.IPPROTO_IP, unix.IP_PKTINFO, unix.SizeofInet4Pktinfo
		*(*[4]byte)(t.name[4:]), *(*[4]byte)(t.control.data[4:]) = to.Addr().As4(), from.As4()
		native.PutUint32(t.control.data[:], uint32(index))
	} else {
		h.Level, h.Type = unix.IPPROTO_IPV6, unix.IPV6_PKTINFO
		*(*[16]byte)(t.name[8:]), *(*[16]byte)(t.control.data[:]) = to.Addr().As16(), from.As16()
		native.PutUint32(t.control.data[16:], uint32(index))
	}
	h.SetLen(unix.CmsgLen(size))
	if _, errno := t.message(unix.SYS_SENDMSG, payload, h, unix.CmsgSpace(size)); errno != 0 {
		return errno
	}
	return nil
}

func (t *Transport) message(call uintptr, data []byte, control *unix.Cmsghdr, controlSize int) (int, unix.Errno) {
	vector := unix.Iovec{Base: &data[0]}
	vector.SetLen(len(data))
	header := unix.Msghdr{Name: &t.name[0], Namelen: uint32(len(t.name)), Iov: &vector, Iovlen: 1, Control: (*byte)(unsafe.Pointer(control))}
	header.SetControllen(controlSize)
	n, _, errno := unix.RawSyscall(call, uintptr(t.fd), uintptr(unsafe.Pointer(&header)), 0)
	return int(n), errno
}

// Close releases the socket and its memberships.
func (t *Transport) Close() {
	if t.bell != nil {
		_ = unix.Close(t.bell.fd)
	}
	for _, fd := range append(t.holders, t.fd) {
		_ = unix.Close(fd)
	}
}
