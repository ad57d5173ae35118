// Package capture records the frames on a namespace's interfaces as pcapng.
package capture

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
)

// Interface is one to record.
type Interface struct {
	Index             int
	Name, Description string
}

// Counts says how a capture went.
type Counts struct{ Written, Dropped int }

// Recorder is an open capture.
type Recorder struct {
	socket *os.File
	out    file
	// ids maps an interface's index to its place in the file.
	ids map[int]int
}

// Open starts to listen, and then writes the file's header.
func Open(n *namespace.Namespace, interfaces []Interface, w io.Writer) (*Recorder, error) {
	r := &Recorder{out: file{Writer: bufio.NewWriterSize(w, snapLength)}, ids: map[int]int{}}
	err := n.Do(func() error {
		fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, int(nl.Swap16(unix.ETH_P_ALL)))
		if err != nil {
			return fmt.Errorf("open a packet socket: %w", err)
		}
		r.socket = os.NewFile(uintptr(fd), "packets")
		if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 32<<20) != nil {
			_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 32<<20) // drops are counted
		}
		return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS_NEW, 1)
	})
	for id, i := range interfaces {
		r.ids[i.Index] = id
	}
	if err == nil {
		err = r.out.header(interfaces)
	}
	if err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

// Close releases the socket.
func (r *Recorder) Close() { _ = r.socket.Close() }

// Run records until ctx ends or, unless limit is 0, that many frames are written.
// It writes whenever it has caught up, so that a pipe is live.
func (r *Recorder) Run(ctx context.Context, limit int) (c Counts, err error) {
	conn, err := r.socket.SyscallConn()
	if err != nil {
		return c, err
	}
	defer context.AfterFunc(ctx, func() { _ = r.socket.SetReadDeadline(time.Now()) })()
	frame, control := make([]byte, snapLength), make([]byte, unix.CmsgSpace(16))
	// drain reports whether the capture is over.
	drain := func(fd uintptr, until time.Time) bool {
		for err == nil && (limit == 0 || c.Written < limit) {
			size, _, _, from, readErr := unix.Recvmsg(int(fd), frame, control, unix.MSG_TRUNC)
			if readErr != nil {
				err = r.out.Flush()
				return err != nil
			}
			stamp := control[unix.CmsgLen(0):]
			at := time.Unix(int64(binary.NativeEndian.Uint64(stamp)), int64(binary.NativeEndian.Uint64(stamp[8:])))
			link := from.(*unix.SockaddrLinklayer)
			// The loopback shows each frame twice.
			if id, wanted := r.ids[link.Ifindex]; wanted && (link.Ifindex != namespace.Loopback || link.Pkttype != unix.PACKET_OUTGOING) {
				err = r.out.packet(id, at, frame[:min(size, snapLength)], size)
				c.Written++
			}
			if until.IsZero() && ctx.Err() != nil || !until.IsZero() && at.After(until) {
				break
			}
		}
		return true
	}
	if waitErr := conn.Read(func(fd uintptr) bool { return drain(fd, time.Time{}) }); waitErr != nil && !errors.Is(waitErr, os.ErrDeadlineExceeded) {
		return c, waitErr
	}
	_ = conn.Control(func(fd uintptr) {
		drain(fd, time.Now()) // what came before the end
		if stats, err := unix.GetsockoptTpacketStats(int(fd), unix.SOL_PACKET, unix.PACKET_STATISTICS); err == nil {
			c.Dropped = int(stats.Drops)
		}
	})
	if err != nil {
		return c, err
	}
	return c, r.out.Flush()
}
