package tunnel

import (
	"bytes"
	"crypto/rand"
	"net/netip"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// end is a tunnel whose datagrams go to the test, which hands them on as it likes.
type end struct {
	*Tunnel
	outbox *socket
	t      *testing.T
}

func loopbackSocket(t *testing.T) (int, netip.AddrPort) {
	t.Helper()
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err == nil {
		t.Cleanup(func() { _ = unix.Close(fd) })
		err = unix.Bind(fd, &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}})
	}
	if err != nil {
		t.Fatal(err)
	}
	name, _ := unix.Getsockname(fd)
	bound := name.(*unix.SockaddrInet4)
	return fd, netip.AddrPortFrom(netip.AddrFrom4(bound.Addr), uint16(bound.Port))
}

// newEnd makes machine 0 or 1, whose port has its own number.
func newEnd(t *testing.T, self int, session uint32) end {
	t.Helper()
	own, _ := loopbackSocket(t)
	outbox, address := loopbackSocket(t)
	e := end{New(own, Identity{Key: Key{1}, Self: self, Session: session}), newSocket(outbox), t}
	e.SetPeers(map[int]Peer{1 - self: {Address: address, OwnPorts: []int{self}, FarPorts: []int{1 - self}}})
	return e
}

// sent returns the datagrams since the last call. A busy kernel delivers them late, so it reads up to a marker of its own.
func (e end) sent() (all [][]byte) {
	const marker, patience = "end", 30_000
	e.t.Helper()
	if err := e.socket.send([]byte(marker), e.peers[1-e.Self].Address); err != nil {
		e.t.Fatal(err)
	}
	for {
		datagrams, ok := e.outbox.receive()
		if !ok {
			if ready, _ := unix.Poll([]unix.PollFd{{Fd: int32(e.outbox.fd), Events: unix.POLLIN}}, patience); ready == 0 {
				e.t.Fatal("the marker has not come")
			}
			continue
		}
		for datagram := range datagrams {
			if string(datagram) == marker {
				return all
			}
			all = append(all, slices.Clone(datagram))
		}
	}
}

func (e end) datagramsOf(frame []byte) [][]byte {
	_ = e.Send(1-e.Self, e.Self, e.now(), frame) // the frame's absence would show it
	return e.sent()
}

// give returns the frames that the datagrams complete.
func (e end) give(datagrams ...[]byte) (frames []Frame) {
	for _, datagram := range datagrams {
		e.take(slices.Clone(datagram), func(f Frame) {
			f.Data = slices.Clone(f.Data)
			frames = append(frames, f)
		})
	}
	return frames
}

// meet has two ends greet each other, and returns all that the first has sent.
func meet(a, b end) (recording [][]byte) {
	a.greetAll()
	for range 3 {
		datagrams := a.sent()
		recording = append(recording, datagrams...)
		b.give(datagrams...)
		a.give(b.sent()...)
	}
	return recording
}

func newPair(t *testing.T) (a, b end) {
	t.Helper()
	a, b = newEnd(t, 0, 1), newEnd(t, 1, 1)
	meet(a, b)
	return a, b
}

func TestFramesArriveWholeInAnyOrder(t *testing.T) {
	a, b := newPair(t)
	for _, size := range []int{1, partSize - frameHeaderSize, partSize - frameHeaderSize + 1, 1514, 9014, 65550} {
		frame := make([]byte, size)
		_, _ = rand.Read(frame)
		datagrams := a.datagramsOf(frame)
		if slices.ContainsFunc(datagrams, func(d []byte) bool { return len(d) > 1500-28 }) {
			t.Errorf("a frame of %d bytes made a datagram that a network of 1,500 would have to split", size)
		}
		slices.Reverse(datagrams)
		if got := b.give(datagrams...); len(got) != 1 || !bytes.Equal(got[0].Data, frame) {
			t.Errorf("a frame of %d bytes gave %d frames, or changed", size, len(got))
		}
	}
}

func TestALostPartLosesOnlyItsFrame(t *testing.T) {
	a, b := newPair(t)
	first, second := a.datagramsOf(make([]byte, 2000)), a.datagramsOf(make([]byte, 2001))
	if got := b.give(first[0], second[0], second[1]); len(got) != 1 || len(got[0].Data) != 2001 {
		t.Errorf("got %d frames", len(got))
	}
	if lost := b.Stats().Peers[0].Lost; lost != 1 {
		t.Errorf("%d datagrams count as lost", lost)
	}
}

func TestEveryByteIsAuthenticated(t *testing.T) {
	a, b := newPair(t)
	datagram := a.datagramsOf([]byte("frame"))[0]
	for i := range datagram {
		altered := slices.Clone(datagram)
		altered[i] ^= 1
		if len(b.give(altered, datagram[:i])) > 0 {
			t.Errorf("byte %d can be changed, or left out", i)
		}
	}
	if len(a.give(datagram)) > 0 {
		t.Error("its sender took it back")
	}
	if got := b.give(datagram, datagram); len(got) != 1 {
		t.Errorf("the true datagram, twice, gave %d frames", len(got))
	}
	if s := b.Stats(); s.Rejected != 2*uint64(len(datagram)) || s.Replayed != 1 {
		t.Errorf("counted %+v", s)
	}
}

func TestRecordingsAreRefusedAfterARestart(t *testing.T) {
	a, b := newEnd(t, 0, 1), newEnd(t, 1, 1)
	recording := meet(a, b)
	recording = append(recording, a.datagramsOf([]byte("old"))...)

	b = newEnd(t, 1, 2)
	if len(b.give(recording...)) > 0 {
		t.Error("a new receiver took a recording")
	}
	meet(a, b)
	if len(b.give(recording...)) > 0 || len(b.give(a.datagramsOf([]byte("new"))...)) != 1 {
		t.Error("a new receiver that has met the sender took a recording, or refused a new frame")
	}

	late := a.datagramsOf([]byte("late"))
	a = newEnd(t, 0, 2)
	meet(a, b)
	if len(b.give(late...)) > 0 || len(b.give(a.datagramsOf([]byte("new"))...)) != 1 {
		t.Error("the sender's old session was taken, or its new one refused")
	}
}

func TestTimesAreOnTheReceiversClock(t *testing.T) {
	a, b := newEnd(t, 0, 1), newEnd(t, 1, 1)
	b.start = b.start.Add(-time.Hour)
	before := b.now()
	meet(a, b)
	got := b.give(a.datagramsOf([]byte("frame"))...)
	// The clocks agree to within the round trip, which is less than this test has taken.
	if after := b.now(); len(got) != 1 || got[0].Arrived < before-(after-before) || got[0].Arrived > after {
		t.Errorf("got %+v, between %v and %v", got, before, after)
	}
}

func TestCarriersPassOnAndEndWithSilence(t *testing.T) {
	a, b := newPair(t)
	for _, want := range []bool{true, false, true} {
		a.SetCarrier(0, want)
		meet(a, b)
		if up, _ := b.farCarriers(); len(up) != 1 || up[0] != want {
			t.Errorf("the far carriers are %v, want %v", up, want)
		}
	}
	b.start = b.start.Add(-silence)
	if up, _ := b.farCarriers(); len(up) != 1 || up[0] {
		t.Errorf("after a silence the far carriers are %v", up)
	}
}
