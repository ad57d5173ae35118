package carrier

import (
	"errors"
	"fmt"
	"os"
	"syscall"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// events hears of changes to interfaces, in the wire and in every namespace
// that one of its ports leads to. So one socket serves any number of nodes.
type events struct {
	file   *os.File
	buffer []byte
}

func subscribe() (*events, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("open a netlink socket: %w", err)
	}
	file := os.NewFile(uintptr(fd), "link events")
	err = errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 4<<20),
		unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_LISTEN_ALL_NSID, 1),
		unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: unix.RTMGRP_LINK}),
	)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("subscribe to link events: %w", err), file.Close())
	}
	return &events{file: file, buffer: make([]byte, 64<<10)}, nil
}

// await returns when there are events to drain. It takes none, so that an
// event is always either in the socket or in the hands of drain's caller.
func (e *events) await() error {
	raw, err := e.file.SyscallConn()
	if err != nil {
		return err
	}
	return raw.Read(func(fd uintptr) bool {
		ready, _ := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 0)
		return ready != 0
	})
}

// drain calls changed with the interface index of each waiting event. It
// reports whether the socket has overflowed, so that some were missed.
func (e *events) drain(changed func(index int)) (missed bool, err error) {
	raw, err := e.file.SyscallConn()
	if err != nil {
		return false, err
	}
	for {
		var size int
		var readErr error
		if err := raw.Control(func(fd uintptr) { size, readErr = unix.Read(int(fd), e.buffer) }); err != nil {
			return missed, err
		}
		switch {
		case errors.Is(readErr, unix.EAGAIN):
			return missed, nil
		case errors.Is(readErr, unix.ENOBUFS):
			missed = true
			continue
		case readErr != nil:
			return missed, fmt.Errorf("read link events: %w", readErr)
		}
		messages, err := syscall.ParseNetlinkMessage(e.buffer[:size])
		missed = missed || err != nil
		for _, m := range messages {
			if len(m.Data) >= unix.SizeofIfInfomsg {
				changed(int(nl.DeserializeIfInfomsg(m.Data).Index))
			}
		}
	}
}
