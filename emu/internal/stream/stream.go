// Package stream sends numbered datagrams at a steady pace, and measures the
// gaps in what arrives.
package stream

import (
	"encoding/binary"
	"net"
	"time"
)

// Stream is a flow that is running.
type Stream struct {
	receiver net.PacketConn
	stop     chan struct{}
	// Each goroutine hands over its record when it ends.
	sent    chan []time.Time
	arrived chan map[uint32]bool
}

// Result is what became of a stream.
type Result struct {
	Sent, Lost int
	// Outage is the longest time for which every datagram sent was lost.
	Outage time.Duration
	// Recovered is set if the last datagram arrived.
	Recovered bool
}

// Start sends from one socket to another until Stop.
func Start(sender, receiver net.PacketConn, every time.Duration) *Stream {
	s := &Stream{receiver, make(chan struct{}), make(chan []time.Time, 1), make(chan map[uint32]bool, 1)}
	go s.receive()
	go s.send(sender, every)
	return s
}

func (s *Stream) send(sender net.PacketConn, every time.Duration) {
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	for sent := []time.Time{}; ; {
		// A datagram that has no route is lost like any other.
		_, _ = sender.WriteTo(binary.BigEndian.AppendUint32(nil, uint32(len(sent))), s.receiver.LocalAddr())
		sent = append(sent, time.Now())
		select {
		case <-ticker.C:
		case <-s.stop:
			s.sent <- append(sent, time.Now())
			return
		}
	}
}

func (s *Stream) receive() {
	arrived := map[uint32]bool{}
	for buffer := make([]byte, 4); ; {
		if _, _, err := s.receiver.ReadFrom(buffer); err != nil {
			s.arrived <- arrived
			return
		}
		arrived[binary.BigEndian.Uint32(buffer)] = true
	}
}

// Stop waits for what is still on its way, for at most drain.
func (s *Stream) Stop(drain time.Duration) Result {
	close(s.stop)
	times := <-s.sent // the last is when the sending ended
	_ = s.receiver.SetReadDeadline(time.Now().Add(drain))
	arrived := <-s.arrived
	r := Result{Sent: len(times) - 1}
	for i, firstLost := 0, 0; i < r.Sent; i++ {
		if r.Recovered = arrived[uint32(i)]; r.Recovered {
			firstLost = i + 1
		} else {
			r.Lost++
			r.Outage = max(r.Outage, times[i+1].Sub(times[firstLost]))
		}
	}
	return r
}
