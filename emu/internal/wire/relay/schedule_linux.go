package relay

import (
	"container/heap"
	"math/bits"
	"sync"
	"time"
)

const (
	// memoryBound is how many bytes the frames in flight may take up.
	memoryBound = 256 << 20
	// controlReserve is extra room for control traffic, so that a flood on one
	// link does not break adjacencies on all of them.
	controlReserve = 16 << 20
	// heldOverhead is about the size of a held and its place in the heap.
	heldOverhead = 96

	// Buffers come in powers of two. The largest takes any frame.
	leastBufferBits = 7
	mostBufferBits  = 17
)

// held is a frame in flight.
type held struct {
	frame frame
	lane  *lane
	due   time.Duration
	// serial keeps frames that are due together in order.
	serial uint64
	// next follows it in its lane's backlog.
	next *held
}

// schedule holds frames, in bounded memory, and gives them back earliest first.
type schedule struct {
	heap   byDue
	bytes  int
	serial uint64
	// spare keeps the garbage collector out of a steady flow's way.
	spare [mostBufferBits + 1]sync.Pool
}

func bufferBits(size int) int { return max(bits.Len(uint(size-1)), leastBufferBits) }

// add keeps a copy of f, unless there is no room for it.
func (s *schedule) add(f frame, on *lane, due time.Duration) bool {
	class := bufferBits(len(f))
	after := s.bytes + 1<<class + heldOverhead
	if after > memoryBound && (after > memoryBound+controlReserve || !f.control()) {
		return false
	}
	h, ok := s.spare[class].Get().(*held)
	if !ok {
		h = &held{frame: make(frame, 0, 1<<class)}
	}
	s.bytes = after
	*h = held{frame: append(h.frame[:0], f...), lane: on}
	s.put(h, due)
	return true
}

// put schedules a frame that already counts against the bound.
func (s *schedule) put(h *held, due time.Duration) {
	s.serial++
	h.due, h.serial = due, s.serial
	heap.Push(&s.heap, h)
}

// nextDue returns when the earliest frame is due, or 0 if there is none.
func (s *schedule) nextDue() time.Duration {
	if len(s.heap) == 0 {
		return 0
	}
	return s.heap[0].due
}

// takeDue removes the earliest frame if it is due, and else returns nil. The
// frame counts against the bound until it is freed.
func (s *schedule) takeDue(now time.Duration) *held {
	if len(s.heap) == 0 || s.heap[0].due > now {
		return nil
	}
	h := s.heap[0]
	heap.Pop(&s.heap)
	return h
}

func (s *schedule) free(h *held) {
	class := bufferBits(len(h.frame))
	s.bytes -= 1<<class + heldOverhead
	s.spare[class].Put(h)
}

// byDue implements heap.Interface.
type byDue []*held

func (b byDue) Len() int      { return len(b) }
func (b byDue) Swap(i, j int) { b[i], b[j] = b[j], b[i] }
func (b *byDue) Push(h any)   { *b = append(*b, h.(*held)) }

func (b byDue) Less(i, j int) bool {
	return b[i].due < b[j].due || b[i].due == b[j].due && b[i].serial < b[j].serial
}

func (b *byDue) Pop() any {
	last := len(*b) - 1
	h := (*b)[last]
	(*b)[last] = nil
	*b = (*b)[:last]
	return h
}
