package shape

import (
	"math"
	"time"

	"emu/topo"
)

const (
	// frameOverhead is an Ethernet header with two VLAN tags.
	frameOverhead = 14 + 2*4

	// burstTime is how late the kernel's timer may be before a link falls
	// short of its rate.
	burstTime = 4 * time.Millisecond

	// The default queue holds a round trip, which one TCP flow needs to fill
	// the link. A path is longer than its bottleneck, hence the least time.
	leastQueueTime = 50 * time.Millisecond
	leastQueue     = 50
	mostQueue      = 20_000

	// queueLimit bounds the kernel memory that one link may take up.
	queueLimit = 500_000
	// ControlQueue is how many control packets may wait ahead of the queue.
	ControlQueue = 1000

	// splitRate is the highest rate at which GSO frames are split for the
	// default queue's sake. Above it, a timer interrupt for every packet can
	// take more than a virtual CPU has.
	splitRate topo.Rate = 100_000_000

	// floodRate is about the most packets a second that one sender can offer.
	floodRate = 1_000_000
	// mostFlood bounds the memory that a flood may take up in netem.
	mostFlood = 250_000
)

// frameSize is the largest wire-sized frame on a link.
func frameSize(s topo.Shaping) int { return s.MTU + frameOverhead }

// packetsIn is how many full packets a link's rate carries in d.
func packetsIn(s topo.Shaping, d time.Duration) float64 {
	return math.Ceil(float64(s.Rate) / 8 * d.Seconds() / float64(frameSize(s)))
}

// QueueLength is how many packets may wait for a link's rate.
func QueueLength(s topo.Shaping) int {
	if s.Queue > 0 {
		return s.Queue
	}
	return int(min(max(packetsIn(s, max(2*s.Delay, leastQueueTime)), leastQueue), mostQueue))
}

// netemLimit is how many packets netem may hold. Delay comes before the rate,
// so there must be room for what is offered, or netem rather than the queue
// would drop a flood, and routing packets with it. Some kernels count the
// queues below netem against its limit too.
func netemLimit(s topo.Shaping) uint32 {
	held := s.Delay + s.Jitter
	inFlight := max(packetsIn(s, held), min(floodRate*held.Seconds(), mostFlood))
	return uint32(min(inFlight+float64(QueueLength(s))+ControlQueue+1000, math.MaxInt32))
}
