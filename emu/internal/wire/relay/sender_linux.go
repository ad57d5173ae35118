package relay

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
)

// MostSockets bounds the descriptors that full queues may take.
const MostSockets = 4000

// sender puts frames on ports.
//
// A frame that waits in a link's queue counts against its socket's buffer, and
// in a user namespace that buffer cannot exceed net.core.wmem_max. The sender
// opens more sockets as they fill, so that a queue is as long as it was set to
// be and one full queue does not block other links.
type sender struct {
	sockets []int
	current int
	to      unix.SockaddrLinklayer
}

// open adds a socket. It has no protocol and is never bound, so it receives
// nothing and outlives any interface.
func (s *sender) open() error {
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return fmt.Errorf("open a packet socket: %w", err)
	}
	const buffer = math.MaxInt32 / 2
	err = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, buffer)
	if err != nil {
		err = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, buffer)
	}
	err = errors.Join(err, unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1))
	if err != nil {
		_ = unix.Close(fd)
		return fmt.Errorf("set up a packet socket: %w", err)
	}
	s.sockets = slices.Insert(s.sockets, s.current, fd)
	return nil
}

func (s *sender) send(f frame, port int) error { return s.sendMarked(f, port, 0) }

// sendLooped sends a frame to a port by way of lo, which must have a filter for it.
func (s *sender) sendLooped(f frame, port int) error {
	return s.sendMarked(f, namespace.Loopback, port)
}

func (s *sender) sendMarked(f frame, index, mark int) error {
	s.to.Ifindex = index
	s.to.Protocol = binary.NativeEndian.Uint16(f.ethernet()[macAddresses:]) // stays in network byte order
	// The kernel would copy this much into one allocation, and picks well by itself.
	f.setField(vnetHeaderLen, 0)
	// Sockets fill in turn, so the next few are those that have had longest to drain.
	const tries = 8
	for range min(len(s.sockets), tries) {
		if err := s.write(f, mark); !errors.Is(err, unix.EAGAIN) {
			return err
		}
		s.current = (s.current + 1) % len(s.sockets)
	}
	if len(s.sockets) == MostSockets {
		return unix.EAGAIN
	}
	if err := s.open(); err != nil {
		return err
	}
	return s.write(f, mark)
}

// write sends on the current socket. A mark stays on it, and matters only on lo.
func (s *sender) write(f frame, mark int) error {
	fd := s.sockets[s.current]
	if mark != 0 {
		if err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_MARK, mark); err != nil {
			return err
		}
	}
	return unix.Sendto(fd, f, 0, &s.to)
}

// linkRefused reports whether a send failed as it would have without the relay:
// the queue is full, an end of the link is down, or the link is gone.
func linkRefused(err error) bool {
	return errors.Is(err, unix.ENOBUFS) || errors.Is(err, unix.ENETDOWN) || errors.Is(err, unix.ENXIO) || errors.Is(err, unix.ENODEV)
}
