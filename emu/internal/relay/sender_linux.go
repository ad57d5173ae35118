package relay

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"golang.org/x/sys/unix"

	"emu/emu/internal/shape"
)

const (
	// controlPriority selects the first band of a rate-limited link's queue.
	controlPriority = 6
	// mostSockets bounds the descriptors that one node's full queues may take.
	mostSockets = 64
)

// sender puts frames on the links of one namespace.
//
// A frame that waits in a link's queue counts against its socket's buffer, and
// in a user namespace that buffer cannot exceed net.core.wmem_max. The sender
// opens more sockets as they fill, so that a queue is as long as it was set to
// be and one full queue does not block the node's other links.
type sender struct {
	// enter runs a function inside the namespace.
	enter   func(func() error) error
	sockets []socket
	current int
	to      unix.SockaddrLinklayer
}

type socket struct{ fd, priority int }

// open adds a socket in the calling thread's namespace. It has no protocol and
// is never bound, so it receives nothing and outlives any interface.
func (s *sender) open() error {
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return fmt.Errorf("open a packet socket: %w", err)
	}
	const buffer = math.MaxInt32 / 2
	if err = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, buffer); err != nil {
		err = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, buffer)
	}
	err = errors.Join(err,
		unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_MARK, shape.RelayMark))
	if err != nil {
		_ = unix.Close(fd)
		return fmt.Errorf("set up a packet socket: %w", err)
	}
	s.current = len(s.sockets)
	s.sockets = append(s.sockets, socket{fd: fd})
	return nil
}

// release gives up the descriptors, for the caller to close.
func (s *sender) release() (fds []int) {
	for _, k := range s.sockets {
		fds = append(fds, k.fd)
	}
	s.sockets = nil
	return fds
}

func (s *sender) send(f frame, index int) error {
	if len(s.sockets) == 0 {
		return unix.ENXIO
	}
	s.to.Ifindex, s.to.Protocol = index, binary.NativeEndian.Uint16(f.etherType())
	for range s.sockets {
		if err := s.sockets[s.current].send(f, &s.to); !errors.Is(err, unix.EAGAIN) {
			return err
		}
		s.current = (s.current + 1) % len(s.sockets)
	}
	if len(s.sockets) == mostSockets {
		return unix.EAGAIN
	}
	if err := s.enter(s.open); err != nil {
		return err
	}
	return s.sockets[s.current].send(f, &s.to)
}

func (k *socket) send(f frame, to *unix.SockaddrLinklayer) error {
	priority := 0
	if f.control() {
		priority = controlPriority
	}
	if priority != k.priority {
		if err := unix.SetsockoptInt(k.fd, unix.SOL_SOCKET, unix.SO_PRIORITY, priority); err != nil {
			return err
		}
		k.priority = priority
	}
	return unix.Sendto(k.fd, f, 0, to)
}

// linkRefused reports whether a send failed as it would have without the relay:
// the queue is full, an end of the link is down, or the link is gone.
func linkRefused(err error) bool {
	return errors.Is(err, unix.ENOBUFS) || errors.Is(err, unix.ENETDOWN) || errors.Is(err, unix.ENXIO)
}
