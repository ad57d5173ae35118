package kernel

import (
	"encoding/binary"
	"errors"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// bell is a raw socket that gets a copy of each datagram that is not routine.
// Waiting on it, and not on the UDP socket, lets a router sleep through the rest.
type bell struct {
	fd   int
	mark Mark
}

// Mark is the big-endian word that a routine datagram has at an offset in its payload.
type Mark struct {
	Offset int
	Word   uint32
}

// end is the least size of a payload that has the mark.
func (m Mark) end() int { return m.Offset + 4 }

// AddBell gives an IPv6 transport a bell, before it is watched. It needs CAP_NET_RAW.
func (t *Transport) AddBell(routine Mark) error {
	const destinationPort, udpHeaderSize = 2, 8
	fd, err := t.namespace.socket(unix.AF_INET6, unix.SOCK_RAW, unix.IPPROTO_UDP)
	if err != nil {
		return err
	}
	filterErr := attachFilter(fd, []bpf.Instruction{
		bpf.LoadAbsolute{Off: destinationPort, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: uint32(t.group.Port()), SkipTrue: 5},
		// A load beyond the end would drop the datagram, and a short one must ring.
		bpf.LoadExtension{Num: bpf.ExtLen},
		bpf.JumpIf{Cond: bpf.JumpLessThan, Val: uint32(udpHeaderSize + routine.end()), SkipTrue: 2},
		bpf.LoadAbsolute{Off: uint32(udpHeaderSize + routine.Offset), Size: 4},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: routine.Word, SkipTrue: 1},
		bpf.RetConstant{Val: 1},
		bpf.RetConstant{Val: 0},
	})
	// The smallest buffer will do, because one ring is enough.
	bufferErr := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 0)
	if err := errors.Join(filterErr, bufferErr); err != nil {
		_ = unix.Close(fd)
		return err
	}
	t.bell = &bell{fd: fd, mark: routine}
	return nil
}

// routine reports whether a payload has the mark, by the same rule as the bell's filter.
func (b *bell) routine(payload []byte) bool {
	return len(payload) >= b.mark.end() && binary.BigEndian.Uint32(payload[b.mark.Offset:]) == b.mark.Word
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
