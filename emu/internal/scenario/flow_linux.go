package scenario

import (
	"encoding/binary"
	"net"
	"sync"
	"time"
)

// flow sends numbered datagrams at a steady pace, and notes which arrive.
type flow struct {
	sender, receiver   net.PacketConn
	stopped            chan struct{}
	sending, receiving sync.WaitGroup

	// sentAt belongs to the sending goroutine until it ends. It holds each
	// datagram's time, and then the time when the sending ended.
	sentAt []time.Time
	// arrived belongs to the receiving goroutine until it ends.
	arrived map[uint32]bool
}

func startFlow(sender, receiver net.PacketConn, every time.Duration) *flow {
	f := &flow{sender: sender, receiver: receiver, stopped: make(chan struct{}), arrived: map[uint32]bool{}}
	f.receiving.Go(f.receive)
	f.sending.Go(func() { f.send(every) })
	return f
}

func (f *flow) send(every time.Duration) {
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	for number := uint32(0); ; number++ {
		// A datagram that has no route is lost like any other.
		_, _ = f.sender.WriteTo(binary.BigEndian.AppendUint32(nil, number), f.receiver.LocalAddr())
		f.sentAt = append(f.sentAt, time.Now())
		select {
		case <-ticker.C:
		case <-f.stopped:
			f.sentAt = append(f.sentAt, time.Now())
			return
		}
	}
}

func (f *flow) receive() {
	buffer := make([]byte, 4)
	for {
		if _, _, err := f.receiver.ReadFrom(buffer); err != nil {
			return
		}
		f.arrived[binary.BigEndian.Uint32(buffer)] = true
	}
}

// stop ends the sending, and gives what is still on its way the time drain to arrive.
func (f *flow) stop(drain time.Duration) StreamResult {
	close(f.stopped)
	f.sending.Wait()
	_ = f.receiver.SetReadDeadline(time.Now().Add(drain))
	f.receiving.Wait()
	return countLosses(f.sentAt, f.arrived)
}

func countLosses(sentAt []time.Time, arrived map[uint32]bool) StreamResult {
	r := StreamResult{Sent: len(sentAt) - 1}
	firstLost := 0 // of the present run of losses
	for i := range r.Sent {
		r.Recovered = arrived[uint32(i)]
		if r.Recovered {
			firstLost = i + 1
			continue
		}
		r.Lost++
		r.Outage = max(r.Outage, sentAt[i+1].Sub(sentAt[firstLost]))
	}
	return r
}
