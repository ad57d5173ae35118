package kernel

import (
	"errors"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// bell is a raw socket that gets a copy of each datagram that is not routine.
// Waiting on it, and not on the UDP socket, lets a router sleep through the rest.
type bell struct {
	fd int
	// offset is that of the payload's byte which is 0 in a routine datagram.
	offset int
}

// AddBell gives an IPv6 transport a bell, before it is watched. A datagram is
// routine if its byte at offset is 0. It needs CAP_NET_RAW.
func (t *Transport) AddBell(offset int) error {
	const destinationPort, udpHeaderSize = 2, 8
	fd, err := t.namespace.socket(unix.AF_INET6, unix.SOCK_RAW, unix.IPPROTO_UDP)
	if err != nil {
		return err
	}
	filterErr := attachFilter(fd, []bpf.Instruction{
		bpf.LoadAbsolute{Off: destinationPort, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: uint32(t.group.Port()), SkipTrue: 3},
		bpf.LoadAbsolute{Off: uint32(udpHeaderSize + offset), Size: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: 0, SkipTrue: 1},
		bpf.RetConstant{Val: 1},
		bpf.RetConstant{Val: 0},
	})
	// The smallest buffer will do, because one ring is enough.
	bufferErr := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 0)
	if err := errors.Join(filterErr, bufferErr); err != nil {
		_ = unix.Close(fd)
		return err
	}
	t.bell = &bell{fd: fd, offset: offset}
	return nil
}

// routine agrees with the filter, which drops a payload too short to test.
func (b *bell) routine(payload []byte) bool {
	return len(payload) <= b.offset || payload[b.offset] == 0
}

// silence discards the rings so far.
func (b *bell) silence() {
	const maxRings = 16 // more than the buffer holds, yet a flood cannot keep us here
	var scratch [1]byte
	for range maxRings {
		_, errno := rawRead(b.fd, scratch[:])
		if errno != 0 {
			return
		}
	}
}
