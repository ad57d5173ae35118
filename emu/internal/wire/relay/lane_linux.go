package relay

import (
	"errors"
	"math/rand/v2"
	"time"

	"golang.org/x/sys/unix"

	"emu/emu/internal/wire/shape"
)

const (
	// mostBackoff bounds how long a full queue is taken to stay full.
	mostBackoff = 200 * time.Microsecond
	// mostBacklog is how many of a lane's frames may be overdue. It is reached
	// when a link is offered more than the relay can send.
	mostBacklog = SmallFrames
)

// lane is a Lane at work. The relay's lock guards it.
type lane struct {
	Lane
	// backlog holds the frames that are due, until it is the lane's turn to send.
	backlog backlog
	// fullUntil is when the link's queue is next worth trying.
	fullUntil time.Duration
	// looped means that lo has a filter that leads to the port To.
	looped bool
}

// lose draws whether the link loses a packet.
func (l *lane) lose(random *rand.Rand) bool {
	return l.Shaping.Loss > 0 && random.Float64() < float64(l.Shaping.Loss)
}

// hold draws how long the link holds a packet.
func (l *lane) hold(random *rand.Rand) time.Duration {
	hold, jitter := l.Shaping.Delay, l.Shaping.Jitter
	if jitter > 0 {
		hold += time.Duration(random.Int64N(2*int64(jitter)+1)) - jitter
	}
	return max(hold, 0)
}

// send puts a frame on the link.
//
// A full queue drains by one packet at a time, so what follows a refused frame
// closely is refused without asking the kernel. That keeps a flood cheap.
func (l *lane) send(s *sender, h *held) error {
	if h.due < l.fullUntil && !h.frame.control() {
		return unix.ENOBUFS
	}
	if l.needsLoop(h.frame) {
		return l.sendLooped(s, h.frame)
	}
	err := s.send(h.frame, l.To)
	if l.Shaping.Rate > 0 && errors.Is(err, unix.ENOBUFS) && !h.frame.control() {
		size := min(len(h.frame.ethernet()), l.Shaping.MTU)
		onWire := time.Duration(size) * 8 * time.Second / time.Duration(l.Shaping.Rate)
		l.fullUntil = h.due + min(onWire/2, mostBackoff)
	}
	return err
}

// needsLoop reports whether the far node would take a frame for too long. A
// veth allows for one tag in the frame, and another that the kernel keeps beside
// it. A packet socket cannot put a tag there, but receiving a frame on lo does.
func (l *lane) needsLoop(f frame) bool {
	if f.isGSO() || len(f.ethernet()) <= ethernetHeader+vlanTag+l.Shaping.MTU {
		return false
	}
	_, start := f.network()
	return start > ethernetHeader+vlanTag
}

func (l *lane) sendLooped(s *sender, f frame) error {
	if !l.looped {
		if err := shape.LoopTo(l.To); err != nil {
			return err
		}
		l.looped = true
	}
	return s.sendLooped(f, l.To)
}

// backlog is a first-in, first-out queue.
type backlog struct {
	first, last *held
	length      int
}

func (b *backlog) push(h *held) {
	if b.length == 0 {
		b.first = h
	} else {
		b.last.next = h
	}
	b.last = h
	b.length++
}

func (b *backlog) pop() *held {
	h := b.first
	b.first, h.next = h.next, nil
	b.length--
	return h
}
