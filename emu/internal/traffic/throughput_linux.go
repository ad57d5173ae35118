package traffic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"emu/emu/internal/network"
)

const (
	// connectTime lets a lost SYN be sent again twice.
	connectTime = 4 * time.Second
	// longestMeasurement bounds the time that a user may ask for.
	longestMeasurement = time.Hour
	// socketBuffer holds the round trip of a gigabit link that is 250 ms long.
	socketBuffer = 64 << 20
	// chunk is how much is written or read at once, and how much may wait unsent.
	chunk = 1 << 20
)

// Throughput measures what one TCP connection carries once it has reached its
// speed. A duration of 0 is chosen to suit the path.
func (l Lab) Throughput(ctx context.Context, from, to int, family network.Family, duration time.Duration) (Throughput, error) {
	result := Throughput{From: l.NodeName(from), To: l.NodeName(to), Family: family}
	if from == to {
		return result, errors.New("throughput needs two different nodes")
	}
	if duration < 0 || duration > longestMeasurement {
		return result, fmt.Errorf("a measurement lasts up to an hour, not %v", duration)
	}
	source, target, err := l.pair(from, to, family)
	if err != nil {
		return result, err
	}
	result.Failure = cmp.Or(source.problem(), target.problem())
	if result.Failure != "" {
		return result, nil
	}
	transfers := l.transfers()
	sink, stop, err := transfers.Sink(ctx, to, target.address)
	if err != nil {
		return result, err
	}
	defer stop()
	carried, err := transfers.Flood(ctx, from, sink, duration)
	carried.From, carried.To, carried.Family = result.From, result.To, family
	return carried, err
}

// Transfers are the two ends of a measurement. Each needs its socket at hand, so a
// [Machine] that stands for others implements this, and has each end run where its node is.
type Transfers interface {
	// Sink accepts one connection to an address of a node, and discards what comes until stop is called.
	Sink(ctx context.Context, node int, address netip.Addr) (_ netip.AddrPort, stop func(), _ error)
	// Flood fills a connection from a node to a sink. The result lacks the names and the family.
	Flood(ctx context.Context, node int, sink netip.AddrPort, duration time.Duration) (Throughput, error)
}

func (l Lab) transfers() Transfers {
	if remote, ok := l.Machine.(Transfers); ok {
		return remote
	}
	return l
}

// Sink implements [Transfers] on this machine.
func (l Lab) Sink(ctx context.Context, node int, address netip.Addr) (_ netip.AddrPort, stop func(), _ error) {
	listener, err := l.Machine.Listen(ctx, node, "tcp", netip.AddrPortFrom(address, 0).String())
	if err != nil {
		return netip.AddrPort{}, nil, err
	}
	enlarge(listener.(*net.TCPListener), unix.SO_RCVBUFFORCE)
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() { discard(ctx, listener) })
	stop = func() {
		cancel()
		running.Wait()
	}
	return netip.AddrPortFrom(address, listener.Addr().(*net.TCPAddr).AddrPort().Port()), stop, nil
}

// Flood implements [Transfers] on this machine.
func (l Lab) Flood(ctx context.Context, node int, sink netip.AddrPort, duration time.Duration) (result Throughput, _ error) {
	var running sync.WaitGroup
	defer running.Wait()
	sender, err := l.connect(ctx, node, sink)
	if failure, ok := errors.AsType[*net.OpError](err); ok {
		result.Failure = "no connection: " + reason(failure)
		return result, context.Cause(ctx)
	} else if err != nil {
		return result, err
	}
	defer abort(sender)
	running.Go(func() { flood(sender) })

	m := meter{read: func() (sample, error) { return sampleOf(sender) }}
	measured, err := m.measure(ctx, duration)
	if err != nil {
		return result, err
	}
	result.BitsPerSecond = int64(measured.bitsPerSecond())
	result.Measured = measured.duration
	if result.BitsPerSecond == 0 {
		result.Failure = "the connection stalled"
	}
	err = control(sender, func(fd int) (err error) {
		result.CongestionControl, err = unix.GetsockoptString(fd, unix.IPPROTO_TCP, unix.TCP_CONGESTION)
		return err
	})
	return result, err
}

func (l Lab) connect(ctx context.Context, from int, to netip.AddrPort) (*net.TCPConn, error) {
	ctx, cancel := context.WithTimeout(ctx, connectTime+2*l.LongestDelay())
	defer cancel()
	conn, err := l.Machine.Dial(ctx, from, "tcp", to.String())
	if err != nil {
		return nil, err
	}
	sender := conn.(*net.TCPConn)
	enlarge(sender, unix.SO_SNDBUFFORCE)
	// Without this limit, the whole buffer would fill with data that a slow link never sends.
	_ = control(sender, func(fd int) error { return unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, chunk) })
	return sender, nil
}

// reason says why a connection failed, without the addresses.
func reason(failure *net.OpError) string {
	if errno, ok := errors.AsType[unix.Errno](failure); ok {
		return errno.Error()
	}
	if failure.Timeout() {
		return "no reply"
	}
	return failure.Err.Error()
}

// enlarge keeps a socket's buffer from being the bottleneck. Only the real root
// may; for others the kernel goes on tuning it, within tcp_rmem and tcp_wmem.
func enlarge(socket syscall.Conn, option int) {
	_ = control(socket, func(fd int) error { return unix.SetsockoptInt(fd, unix.SOL_SOCKET, option, socketBuffer) })
}

// control calls f with a socket's descriptor.
func control(socket syscall.Conn, f func(fd int) error) error {
	raw, err := socket.SyscallConn()
	if err != nil {
		return err
	}
	var failure error
	err = raw.Control(func(fd uintptr) { failure = f(int(fd)) })
	return cmp.Or(err, failure)
}

// flood writes until the connection is closed.
func flood(conn net.Conn) {
	data := make([]byte, chunk)
	for {
		if _, err := conn.Write(data); err != nil {
			return
		}
	}
}

// discard accepts one connection and reads from it until ctx ends. It closes the listener.
func discard(ctx context.Context, listener net.Listener) {
	defer listener.Close()
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	conn, err := listener.Accept()
	if err != nil {
		return
	}
	defer abort(conn)
	context.AfterFunc(ctx, func() { _ = conn.SetReadDeadline(time.Now()) })
	data := make([]byte, chunk)
	for err == nil {
		_, err = conn.Read(data)
	}
}

// abort closes a connection with a reset, so that the kernel sends nothing of what is left.
func abort(conn net.Conn) {
	if tcp, ok := conn.(*net.TCPConn); ok {
		_ = tcp.SetLinger(0)
	}
	_ = conn.Close()
}

// sampleOf asks a sender how much has arrived. It counts segments that are
// acknowledged selectively too, since the receiver's own count stands still behind
// each loss and then leaps.
func sampleOf(sender *net.TCPConn) (s sample, err error) {
	err = control(sender, func(fd int) error {
		info, err := unix.GetsockoptTCPInfo(fd, unix.IPPROTO_TCP, unix.TCP_INFO)
		if err != nil {
			return err
		}
		s = sample{
			at:        time.Now(),
			arrived:   int64(info.Bytes_acked) + int64(info.Sacked)*int64(info.Snd_mss),
			segment:   int64(info.Snd_mss),
			roundTrip: time.Duration(info.Min_rtt) * time.Microsecond,
		}
		return nil
	})
	return s, err
}
