package kernel

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"
)

// The UDP socket's buffers grow with the number of its interfaces.
const (
	baseBuffer         = 1 << 20
	bufferPerInterface = 1 << 16
)

// SetInterfaces joins the group on exactly these interfaces, and sizes the
// socket's buffers for them.
func (t *Transport) SetInterfaces(indexes []int) error {
	wanted := make(map[int]bool, len(indexes))
	for _, index := range indexes {
		wanted[index] = true
	}
	for index, holder := range t.joined {
		if !wanted[index] {
			_ = t.membership(holder, index, unix.IP_DROP_MEMBERSHIP, unix.IPV6_LEAVE_GROUP) // the interface may be gone
			delete(t.joined, index)
		}
	}
	before := len(t.joined)
	var failures []error
	for _, index := range indexes {
		if _, joined := t.joined[index]; joined {
			continue
		}
		if err := t.join(index); err != nil {
			failures = append(failures, fmt.Errorf("join %v on interface %d: %w", t.group.Addr(), index, err))
		}
	}
	if len(t.joined) > before {
		growBuffers(t.fd, baseBuffer+len(t.joined)*bufferPerInterface)
	}
	return errors.Join(failures...)
}

// join uses the first holder that has room, or else a new one.
func (t *Transport) join(index int) error {
	for _, holder := range t.holders {
		err := t.joinWith(holder, index)
		full := errors.Is(err, unix.ENOBUFS) || errors.Is(err, unix.ENOMEM)
		if !full {
			return err
		}
	}
	holder, err := t.namespace.socket(t.domain, unix.SOCK_DGRAM, 0)
	if err != nil {
		return err
	}
	t.holders = append(t.holders, holder)
	return t.joinWith(holder, index)
}

func (t *Transport) joinWith(holder, index int) error {
	if err := t.membership(holder, index, unix.IP_ADD_MEMBERSHIP, unix.IPV6_JOIN_GROUP); err != nil {
		return err
	}
	t.joined[index] = holder
	return nil
}

// membership sets whichever of the two socket options is of the transport's family.
func (t *Transport) membership(holder, index, ipv4Option, ipv6Option int) error {
	group := t.group.Addr()
	if group.Is4() {
		return unix.SetsockoptIPMreqn(holder, unix.IPPROTO_IP, ipv4Option, &unix.IPMreqn{Multiaddr: group.As4(), Ifindex: int32(index)})
	}
	return unix.SetsockoptIPv6Mreq(holder, unix.IPPROTO_IPV6, ipv6Option, &unix.IPv6Mreq{Multiaddr: group.As16(), Interface: uint32(index)})
}
