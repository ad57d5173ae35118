package relay

import (
	"time"

	"emu/topo"
)

// Lane is one direction of a link.
type Lane struct {
	// From and To are the indexes of the ports that frames come in and leave by.
	From, To int
	// Shaping's rate, and the queue for it, are left to the qdiscs of To.
	Shaping topo.Shaping
	Cut     bool
	// Seed, if set, makes the fates of each flow repeatable.
	Seed *uint64
	// Crossing is set if From or To is a port of another machine, which Machine numbers.
	Crossing Crossing `json:",omitzero"`
	Machine  int      `json:",omitzero"`
}

// Crossing says which way a lane passes between machines. The machine that receives a frame shapes it.
type Crossing int

// The ways to cross.
const (
	Outward Crossing = iota + 1
	Inward
)

// leastDelay is the shortest time for which the lane holds a frame.
func (l Lane) leastDelay() time.Duration {
	if l.Shaping.Reorder > 0 || l.Crossing != 0 {
		return 0
	}
	return max(l.Shaping.Delay-l.Shaping.Jitter, 0)
}

// lateAfter is how long after it was due a frame must leave to count as late.
const lateAfter = time.Millisecond

// Stats count frames since the relay started or was reset. A GSO frame counts once.
type Stats struct {
	Forwarded uint64 `json:"forwarded"`
	// Dropped counts what the emulator itself lost. It leaves out configured
	// loss, full queues of rate-limited links, and links that are down.
	Dropped uint64 `json:"dropped"`
	Late    uint64 `json:"late"`
	// MaxLag is the longest that any frame left after it was due.
	MaxLag time.Duration `json:"max_lag"`
}
