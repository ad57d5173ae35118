package wire_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"os"
	"runtime"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"emu/topo"
)

// udpOverhead is the Ethernet, IPv4 and UDP headers.
const udpOverhead = 14 + 20 + 8

// arrival is a datagram that got through.
type arrival struct {
	// number counts the flow's datagrams from 0.
	number int
	// at is when the kernel received it, and took is how long it was on its way.
	at   time.Time
	took time.Duration
}

// flow sends numbered UDP datagrams from one end to another, and records those that arrive.
type flow struct {
	t   testing.TB
	out *os.File
	// size is the payload of a datagram.
	size int
	sent int

	mu       sync.Mutex
	arrivals []arrival
}

// flow opens a flow that lasts until the test ends. Its sender has the default buffer.
func (w *network) flow(from, to *end) *flow {
	f := &flow{t: w.t, size: 1400}
	var listener, dialer *net.UDPConn
	must(w.t, to.node.Do(func() (err error) {
		listener, err = net.ListenUDP("udp4", &net.UDPAddr{IP: to.ip()})
		return err
	}))
	must(w.t, from.node.Do(func() (err error) {
		dialer, err = net.DialUDP("udp4", &net.UDPAddr{IP: from.ip()}, listener.LocalAddr().(*net.UDPAddr))
		return err
	}))
	in := w.unpolled(listener)
	f.out = w.unpolled(dialer)
	const buffer = 64 << 20
	if setOption(in, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, buffer) != nil {
		must(w.t, setOption(in, unix.SOL_SOCKET, unix.SO_RCVBUF, buffer))
	}
	must(w.t, setOption(in, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS_NEW, 1))
	var receiving sync.WaitGroup
	receiving.Go(func() { f.receive(int(in.Fd())) })
	w.t.Cleanup(func() {
		_ = unix.Shutdown(int(in.Fd()), unix.SHUT_RD) // it wakes the reader, though it reports ENOTCONN
		receiving.Wait()
	})
	return f
}

// unpolled turns a socket into a blocking one that lasts until the test ends. The
// runtime's poller would wake a thread for each datagram sent or received, even
// with nobody waiting, and that is very costly to emulate.
func (w *network) unpolled(conn *net.UDPConn) *os.File {
	defer conn.Close()
	raw, err := conn.SyscallConn()
	must(w.t, err)
	var fd int
	must(w.t, raw.Control(func(polled uintptr) { fd, err = unix.FcntlInt(polled, unix.F_DUPFD_CLOEXEC, 0) }))
	must(w.t, err)
	must(w.t, unix.SetNonblock(fd, false))
	file := os.NewFile(uintptr(fd), "socket")
	w.t.Cleanup(func() { _ = file.Close() })
	return file
}

func setOption(conn syscall.Conn, level, option, value int) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	var set error
	err = raw.Control(func(fd uintptr) { set = unix.SetsockoptInt(int(fd), level, option, value) })
	return errors.Join(err, set)
}

func (f *flow) receive(in int) {
	datagram, control := make([]byte, 16), make([]byte, unix.CmsgSpace(16))
	rest := ms
	if inVM() {
		rest = 10 * ms
	}
	for {
		size, _, _, _, err := unix.Recvmsg(in, datagram, control, 0)
		if errors.Is(err, unix.EINTR) {
			continue
		} else if err != nil || size == 0 {
			return
		}
		stamp := control[unix.CmsgLen(0):]
		at := time.Unix(int64(binary.NativeEndian.Uint64(stamp)), int64(binary.NativeEndian.Uint64(stamp[8:])))
		sent := time.Unix(0, int64(binary.BigEndian.Uint64(datagram[8:])))
		f.mu.Lock()
		f.arrivals = append(f.arrivals, arrival{int(binary.BigEndian.Uint64(datagram)), at, at.Sub(sent)})
		f.mu.Unlock()
		// Waking for every datagram would cost more than the link that is measured.
		if time.Since(at) < ms/4 {
			time.Sleep(rest)
		}
	}
}

// asRouting marks the flow as a routing daemon marks its packets.
func (f *flow) asRouting() *flow {
	must(f.t, setOption(f.out, unix.IPPROTO_IP, unix.IP_TOS, 0xc0))
	return f
}

// send sends count datagrams, one by one.
func (f *flow) send(count int) {
	data := make([]byte, f.size)
	for range count {
		f.write(data)
	}
}

// sendGSO sends up to 46 datagrams in one call.
func (f *flow) sendGSO(count int) {
	must(f.t, setOption(f.out, unix.IPPROTO_UDP, unix.UDP_SEGMENT, f.size))
	f.write(make([]byte, count*f.size))
}

func (f *flow) write(data []byte) {
	for datagram := range slices.Chunk(data, f.size) {
		binary.BigEndian.PutUint64(datagram, uint64(f.sent))
		binary.BigEndian.PutUint64(datagram[8:], uint64(time.Now().UnixNano()))
		f.sent++
	}
	if _, err := f.out.Write(data); err != nil {
		f.t.Error(err)
	}
}

// gap is how long one datagram takes at a rate.
func (f *flow) gap(rate topo.Rate) time.Duration {
	return time.Duration(f.size+udpOverhead) * 8 * time.Second / time.Duration(rate)
}

// A napping sender keeps its processor, so there must be others for the receivers.
func init() { runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), 3)) }

// nap sleeps for less than the whole milliseconds that the runtime can. It does
// not tell the runtime, whose monitor would then wake every 20 µs for as long as
// a flow lasts. Those wake-ups are very costly to emulate.
func nap(d time.Duration) {
	// A signal may be the runtime's request to stop, which only a call into Go can obey.
	for end := time.Now().Add(d); d > 0; d = time.Until(end) {
		left := unix.NsecToTimespec(int64(d))
		_, _, _ = unix.RawSyscall(unix.SYS_NANOSLEEP, uintptr(unsafe.Pointer(&left)), 0, 0)
	}
}

// offer sends count datagrams at no more than a rate, in clumps of 0.25 ms. After
// a hold-up it does not catch up by more than a few milliseconds, which would be a burst.
func (f *flow) offer(rate topo.Rate, count int) {
	data := make([]byte, f.size)
	next := time.Now()
	for range count {
		if wait := time.Until(next); wait > ms/4 {
			nap(wait)
		} else if wait < -3*ms {
			next = time.Now()
		}
		f.write(data)
		next = next.Add(f.gap(rate))
	}
}

// arrived returns what has arrived so far, in that order.
func (f *flow) arrived() []arrival {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Clip(f.arrivals)
}

// await waits for count arrivals.
func (f *flow) await(count int) []arrival {
	f.t.Helper()
	eventually(f.t, "datagrams to arrive", func() bool { return len(f.arrived()) >= count })
	return f.arrived()
}

// drain returns all of the datagrams sent so far that will ever arrive. It
// sends more until one of those arrives, so the path must keep order.
func (f *flow) drain() []arrival {
	f.t.Helper()
	sent := f.sent
	later := func(a arrival) bool { return a.number >= sent }
	eventually(f.t, "the path to drain", func() bool {
		f.send(1)
		return slices.ContainsFunc(f.arrived(), later)
	})
	return slices.DeleteFunc(slices.Clone(f.arrived()), later)
}

// checkDelays checks that a datagram crosses a link, and no sooner than its delay allows.
func (w *network) checkDelays(p *end) {
	w.t.Helper()
	f := w.flow(p, p.peer)
	f.send(1)
	if took := f.await(1)[0].took; took < p.Shaping.Delay {
		w.t.Errorf("took %v with a delay of %v", took, p.Shaping.Delay)
	}
}

// connect returns both ends of a TCP connection, which last until the test ends.
func (w *network) connect(from, to *end) (out, in net.Conn) {
	w.t.Helper()
	var listener net.Listener
	must(w.t, to.node.Do(func() (err error) {
		listener, err = net.ListenTCP("tcp4", &net.TCPAddr{IP: to.ip()})
		return err
	}))
	defer listener.Close()
	must(w.t, from.node.Do(func() (err error) {
		out, err = net.DialTimeout("tcp4", listener.Addr().String(), patience)
		return err
	}))
	w.t.Cleanup(func() { _ = out.Close() })
	in, err := listener.Accept()
	must(w.t, err)
	w.t.Cleanup(func() { _ = in.Close() })
	must(w.t, in.SetReadDeadline(time.Now().Add(patience)))
	return out, in
}

// transfer sends size bytes over TCP and checks that they arrive intact.
func (w *network) transfer(from, to *end, size int) {
	w.t.Helper()
	out, in := w.connect(from, to)
	want, got := make([]byte, size), make([]byte, size)
	for i := range want {
		want[i] = byte(i % 251)
	}
	go func() { _, _ = out.Write(want) }() // the reader notices a failure
	_, err := io.ReadFull(in, got)
	must(w.t, err)
	if !bytes.Equal(got, want) {
		w.t.Fatal("the stream was corrupted")
	}
}

// goodput sends size bytes over TCP and returns the bits a second.
func (w *network) goodput(from, to *end, size int) float64 {
	w.t.Helper()
	out, in := w.connect(from, to)
	const chunk = 256 << 10
	start := time.Now()
	go func() {
		data := make([]byte, chunk)
		for range size / chunk {
			_, _ = out.Write(data) // the reader notices a failure
		}
	}()
	data := make([]byte, chunk)
	for range size / chunk {
		_, err := io.ReadFull(in, data)
		must(w.t, err)
	}
	return float64(size) * 8 / time.Since(start).Seconds()
}

// awaitAny sends until a datagram arrives, for a path that may still be coming up.
func (f *flow) awaitAny() []arrival {
	f.t.Helper()
	f.drain()
	return f.arrived()
}
