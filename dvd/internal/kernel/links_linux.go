package kernel

import (
	"errors"
	"fmt"
	"maps"
	"math/bits"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"
)

// Link is a network interface.
type Link struct {
	Index, MTU int
	Name       string
	// Running means up, with a carrier.
	Running bool
	// Addresses are the usable ones, with their prefix lengths, oldest first.
	Addresses []netip.Prefix
}

// Links follows the kernel's interfaces, and notices when others change routes.
type Links struct {
	ByIndex map[int]*Link
	monitor *rtnetlink
	table   *Table
	changed bool
	// outdated is set while ByIndex may have missed a change.
	outdated bool
}

const groups = unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR | unix.RTMGRP_IPV4_ROUTE | unix.RTMGRP_IPV6_ROUTE

// WatchLinks lists the interfaces and subscribes to changes. Route changes made
// through table are not reported.
func WatchLinks(table *Table) (*Links, error) {
	monitor, err := openRtnetlink(groups)
	if err != nil {
		return nil, err
	}
	l := &Links{monitor: monitor, table: table}
	if err := errors.Join(ignoreEchoes(monitor.fd, table.socket.port), l.list()); err != nil {
		l.Close()
		return nil, fmt.Errorf("list interfaces: %w", err)
	}
	return l, nil
}

// ignoreEchoes has the kernel drop the notifications that port's requests cause.
func ignoreEchoes(fd int, port uint32) error {
	if native.Uint16([]byte{1, 0}) == 1 {
		port = bits.ReverseBytes32(port) // the filter loads words as big-endian
	}
	program := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: 12}, // nlmsg_pid
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: port, Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: 0},
		{Code: unix.BPF_RET | unix.BPF_K, K: 1<<32 - 1},
	}
	return unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]})
}

// Subscribe stops or resumes the notifications.
func (l *Links) Subscribe(on bool) error {
	address := unix.SockaddrNetlink{Family: unix.AF_NETLINK, Pid: l.monitor.port}
	if on {
		address.Groups = groups
	}
	return unix.Bind(l.monitor.fd, &address)
}

// Expire makes the next Update read the interfaces afresh.
func (l *Links) Expire() { l.outdated = true }

func (l *Links) list() (err error) {
	old, changed := l.ByIndex, l.changed
	for range 10 {
		l.ByIndex = map[int]*Link{}
		s := l.table.socket
		err = errors.Join(s.dump(unix.RTM_GETLINK, unix.SizeofIfInfomsg, l.apply), s.dump(unix.RTM_GETADDR, unix.SizeofIfAddrmsg, l.apply))
		if !errors.Is(err, unix.EINTR) {
			break
		}
	}
	l.outdated = err != nil
	l.changed = changed || !maps.EqualFunc(old, l.ByIndex, func(a, b *Link) bool {
		return a.Name == b.Name && a.MTU == b.MTU && a.Running == b.Running && slices.Equal(a.Addresses, b.Addresses)
	})
	return err
}

// Update takes in the waiting notifications. It reports whether any link or
// address changed, and whether the routing table may no longer be as written:
// the kernel deletes an interface's routes without saying so.
func (l *Links) Update() (links, routes bool, err error) {
	l.changed = false
	overflow := l.monitor.drain(func(kind uint16, body []byte) {
		if kind == unix.RTM_NEWROUTE || kind == unix.RTM_DELROUTE {
			r, ok := parseRoute(body)
			routes = routes || ok && r.priority == Priority
		}
		l.apply(kind, body)
	})
	if overflow != nil || l.outdated {
		err = l.list()
	}
	return l.changed, routes || l.changed || overflow != nil, err
}

func (l *Links) apply(kind uint16, body []byte) {
	switch kind {
	case unix.RTM_NEWLINK, unix.RTM_DELLINK:
		if body[0] == unix.AF_UNSPEC { // a bridge reports on its ports under its own family
			l.applyLink(kind == unix.RTM_NEWLINK, body)
		}
	case unix.RTM_NEWADDR, unix.RTM_DELADDR:
		l.applyAddress(kind == unix.RTM_NEWADDR, body)
	}
}

func (l *Links) applyLink(exists bool, body []byte) {
	index, flags := int(native.Uint32(body[4:])), native.Uint32(body[8:])
	if !exists {
		delete(l.ByIndex, index)
		l.changed = true
		return
	}
	link := l.ByIndex[index]
	if link == nil {
		link = &Link{Index: index}
		l.ByIndex[index] = link
	}
	const running = unix.IFF_UP | unix.IFF_RUNNING | unix.IFF_LOWER_UP
	old := *link
	link.Running = flags&running == running
	for kind, value := range attributes(body[unix.SizeofIfInfomsg:]) {
		switch kind {
		case unix.IFLA_IFNAME:
			link.Name = unix.ByteSliceToString(value)
		case unix.IFLA_MTU:
			link.MTU = int(native.Uint32(value))
		}
	}
	l.changed = l.changed || old.Running != link.Running || old.Name != link.Name || old.MTU != link.MTU
}

func (l *Links) applyAddress(exists bool, body []byte) {
	link := l.ByIndex[int(native.Uint32(body[4:]))]
	if link == nil {
		return
	}
	var address netip.Addr
	for kind, value := range attributes(body[unix.SizeofIfAddrmsg:]) {
		// Where both are present, IFA_ADDRESS is the peer's.
		if kind == unix.IFA_LOCAL || kind == unix.IFA_ADDRESS && !address.IsValid() {
			address, _ = netip.AddrFromSlice(value)
		}
	}
	prefix := netip.PrefixFrom(address, int(body[1]))
	usable := exists && body[2]&(unix.IFA_F_TENTATIVE|unix.IFA_F_DADFAILED) == 0
	switch at := slices.Index(link.Addresses, prefix); {
	case usable && at < 0:
		link.Addresses, l.changed = append(link.Addresses, prefix), true
	case !usable && at >= 0:
		link.Addresses, l.changed = slices.Delete(link.Addresses, at, at+1), true
	}
}

// Close ends the subscription.
func (l *Links) Close() { l.monitor.close() }
