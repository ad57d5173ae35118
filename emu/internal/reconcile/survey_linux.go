package reconcile

import (
	"context"
	"errors"
	"time"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

// A Survey reads the routes of all nodes, and again whenever the kernel tells of a change.
// Unlike a [spec.RouteWatcher], it knows which nodes' tables were in force together.
type Survey struct {
	machine *Machine
	ipv6    bool
	// nodes stay open, since opening one waits for a lock that the whole machine shares.
	nodes []*namespace.Namespace
	// sockets hold each node's notifications. They carry no time, and no order among nodes.
	sockets []unix.PollFd
}

// RouteReading holds the routes of the nodes that the kernel told of.
type RouteReading struct {
	At time.Time
	// Lag bounds how long before At the changes were made.
	Lag    time.Duration
	Routes map[int][]spec.KernelRoute
	// Moving lists the nodes that it told of again before the reading was complete.
	// What was last read of all the others was true at one and the same moment.
	Moving []int
}

// Survey starts to listen, and returns every node's routes.
func (m *Machine) Survey(ipv6 bool) (_ *Survey, routes [][]spec.KernelRoute, err error) {
	s := &Survey{machine: m, ipv6: ipv6}
	routes = make([][]spec.KernelRoute, len(m.lab.Nodes))
	for node := range routes {
		err = s.subscribe(node)
		if err == nil {
			routes[node], err = m.readRoutes(s.nodes[node], ipv6)
		}
		if err != nil {
			s.Close()
			return nil, nil, err
		}
	}
	return s, routes, nil
}

func (s *Survey) subscribe(node int) error {
	n, err := s.machine.open(node)
	if err != nil {
		return err
	}
	s.nodes = append(s.nodes, n)
	socket, err := n.RouteSocket()
	if err == nil {
		s.sockets = append(s.sockets, unix.PollFd{Fd: int32(socket), Events: unix.POLLIN})
	}
	return err
}

// Close releases the sockets and the namespaces.
func (s *Survey) Close() {
	for _, n := range s.nodes {
		n.Close()
	}
	for _, socket := range s.sockets {
		_ = unix.Close(int(socket.Fd))
	}
}

// Run passes each reading to handle, until ctx ends and then once more.
func (s *Survey) Run(ctx context.Context, handle func(RouteReading)) error {
	began := time.Now()
	for ended := false; !ended; {
		ended = ctx.Err() != nil
		// Whatever changed before the last round began has been read.
		unread := began
		began = time.Now()
		changed, err := s.notified(5 * time.Millisecond)
		if err != nil {
			return err
		}
		if len(changed) == 0 {
			continue
		}
		reading := RouteReading{Routes: map[int][]spec.KernelRoute{}}
		for _, node := range changed {
			reading.Routes[node], err = s.read(node)
			if err != nil {
				return err
			}
		}
		reading.At = time.Now()
		reading.Lag = reading.At.Sub(unread)
		reading.Moving, err = s.notified(0)
		if err != nil {
			return err
		}
		handle(reading)
	}
	return nil
}

// notified lists the nodes with unread notifications, once there are some or the time is up.
func (s *Survey) notified(timeout time.Duration) (nodes []int, _ error) {
	_, err := unix.Poll(s.sockets, int(timeout.Milliseconds()))
	if errors.Is(err, unix.EINTR) {
		return s.notified(timeout)
	}
	for node, socket := range s.sockets {
		if socket.Revents != 0 {
			nodes = append(nodes, node)
		}
	}
	return nodes, err
}

func (s *Survey) read(node int) ([]spec.KernelRoute, error) {
	onlyRoutes := s.drain(node)
	if !onlyRoutes {
		// The kernel tells of a link before it removes the routes, and answers this only afterwards.
		if _, err := s.nodes[node].Netlink.LinkByIndex(namespace.Loopback); err != nil {
			return nil, err
		}
	}
	return s.machine.readRoutes(s.nodes[node], s.ipv6)
}

// drain discards a node's notifications, and reports whether all were about routes.
func (s *Survey) drain(node int) (onlyRoutes bool) {
	onlyRoutes = true
	var header [unix.SizeofNlMsghdr]byte
	for {
		_, err := unix.Read(int(s.sockets[node].Fd), header[:])
		if err != nil { // an overflow hides what they were about
			return onlyRoutes && errors.Is(err, unix.EAGAIN)
		}
		kind := nl.NativeEndian().Uint16(header[4:])
		onlyRoutes = onlyRoutes && (kind == unix.RTM_NEWROUTE || kind == unix.RTM_DELROUTE)
	}
}
