package shapetest

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// Size is the payload of a Flow's datagrams.
const Size = 1400

// Arrival is a datagram that got through.
type Arrival struct {
	// Number counts the flow's datagrams from 0.
	Number int
	// Took is how long it was on its way.
	Took time.Duration
}

// Flow sends numbered UDP datagrams from one port to another, and records those that arrive.
type Flow struct {
	t     testing.TB
	out   *net.UDPConn
	start time.Time
	sent  int

	mu       sync.Mutex
	arrivals []Arrival
}

// Flow opens a flow that lasts until the test ends.
func (w *Network) Flow(from, to *Port) *Flow {
	f := &Flow{t: w.t, start: time.Now()}
	var in *net.UDPConn
	Must(w.t, to.Node.Do(func() (err error) {
		in, err = net.ListenUDP("udp4", &net.UDPAddr{IP: to.IP()})
		return err
	}))
	w.t.Cleanup(func() { _ = in.Close() })
	Must(w.t, from.Node.Do(func() (err error) {
		f.out, err = net.DialUDP("udp4", &net.UDPAddr{IP: from.IP()}, in.LocalAddr().(*net.UDPAddr))
		return err
	}))
	w.t.Cleanup(func() { _ = f.out.Close() })
	const buffer = 16 << 20
	if setOption(in, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, buffer) != nil {
		Must(w.t, in.SetReadBuffer(buffer))
	}
	if setOption(f.out, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, buffer) != nil {
		Must(w.t, f.out.SetWriteBuffer(buffer))
	}
	go f.receive(in)
	return f
}

func setOption(conn *net.UDPConn, level, option, value int) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	var set error
	err = raw.Control(func(fd uintptr) { set = unix.SetsockoptInt(int(fd), level, option, value) })
	return errors.Join(err, set)
}

func (f *Flow) receive(in *net.UDPConn) {
	datagram := make([]byte, Size)
	for {
		if _, err := in.Read(datagram); err != nil {
			return
		}
		number, sent := binary.BigEndian.Uint64(datagram), binary.BigEndian.Uint64(datagram[8:])
		f.mu.Lock()
		f.arrivals = append(f.arrivals, Arrival{int(number), time.Since(f.start) - time.Duration(sent)})
		f.mu.Unlock()
	}
}

// AsRouting marks the flow as a routing daemon marks its packets.
func (f *Flow) AsRouting() *Flow {
	Must(f.t, setOption(f.out, unix.IPPROTO_IP, unix.IP_TOS, 0xc0))
	Must(f.t, setOption(f.out, unix.SOL_SOCKET, unix.SO_PRIORITY, 6))
	return f
}

// Send sends count datagrams, one by one.
func (f *Flow) Send(count int) {
	for range count {
		f.write(1)
	}
}

// SendGSO sends up to 46 datagrams as one GSO frame.
func (f *Flow) SendGSO(count int) {
	Must(f.t, setOption(f.out, unix.IPPROTO_UDP, unix.UDP_SEGMENT, Size))
	f.write(count)
}

func (f *Flow) write(count int) {
	data := make([]byte, count*Size)
	for datagram := range slices.Chunk(data, Size) {
		binary.BigEndian.PutUint64(datagram, uint64(f.sent))
		binary.BigEndian.PutUint64(datagram[8:], uint64(time.Since(f.start)))
		f.sent++
	}
	_, err := f.out.Write(data)
	Must(f.t, err)
}

// Arrivals returns what has arrived so far, in that order.
func (f *Flow) Arrivals() []Arrival {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Clone(f.arrivals)
}

// Await waits for count arrivals.
func (f *Flow) Await(count int) []Arrival {
	f.t.Helper()
	Eventually(f.t, "datagrams to arrive", func() bool { return len(f.Arrivals()) >= count })
	return f.Arrivals()
}

// Drain returns all of the datagrams sent so far that will ever arrive. It
// sends more until one of those arrives, so the path must keep order.
func (f *Flow) Drain() []Arrival {
	f.t.Helper()
	sent := f.sent
	later := func(a Arrival) bool { return a.Number >= sent }
	Eventually(f.t, "the path to drain", func() bool {
		f.Send(1)
		return slices.ContainsFunc(f.Arrivals(), later)
	})
	return slices.DeleteFunc(f.Arrivals(), later)
}

// Transfer sends size bytes over TCP and checks that they arrive intact.
func (w *Network) Transfer(from, to *Port, size int) {
	w.t.Helper()
	var listener net.Listener
	Must(w.t, to.Node.Do(func() (err error) {
		listener, err = net.ListenTCP("tcp4", &net.TCPAddr{IP: to.IP()})
		return err
	}))
	defer listener.Close()
	var out net.Conn
	Must(w.t, from.Node.Do(func() (err error) {
		out, err = net.DialTimeout("tcp4", listener.Addr().String(), Patience)
		return err
	}))
	defer out.Close()
	in, err := listener.Accept()
	Must(w.t, err)
	defer in.Close()

	want, got := make([]byte, size), make([]byte, size)
	for i := range want {
		want[i] = byte(i % 251)
	}
	go func() { _, _ = out.Write(want) }() // the reader notices a failure
	Must(w.t, in.SetReadDeadline(time.Now().Add(Patience)))
	_, err = io.ReadFull(in, got)
	Must(w.t, err)
	if !bytes.Equal(got, want) {
		w.t.Fatal("the stream was corrupted")
	}
}
