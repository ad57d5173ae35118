package shape

import (
	"emu/emu/internal/spec"
	"emu/topo"
)

// Port is the wire's end of a veth pair that leads to a node.
type Port struct {
	// Index is the interface index.
	Index int
	// Shaping and Cut act on the frames that leave by the port, towards its node.
	Shaping topo.Shaping
	Cut     bool
	// Backend realises all of that Shaping but its rate.
	Backend spec.Backend

	// Carry is what tc does with the frames that the port's node sends.
	Carry Carry
	// To is the index of the port that they leave by.
	To int
}

// Carry is a way to take frames across the wire.
type Carry int

const (
	// Discard is for frames that have nowhere to go, or of which the relay has a copy.
	Discard Carry = iota
	// Move hands over the frame itself, which is the fastest way.
	Move
	// Clone hands over a clone and frees the original. A frame counts against
	// its sender's socket buffer until it is freed, so one that was moved into a
	// queue would slow the sender down, as no cable does.
	Clone
)

// PerPacket reports whether s must act on each wire-sized packet rather than on each GSO frame.
func PerPacket(s topo.Shaping) bool { return spec.IsRandom(s) || !s.Trace.IsZero() }

// LossRuns returns the chances that a run of losses starts after a packet that
// got through, and that it ends after one that did not (Gilbert's model). Both
// are 0 if losses are independent.
func LossRuns(s topo.Shaping) (start, end float64) {
	if s.Burst == 0 || s.Loss == 0 || s.Loss == 1 {
		return 0, 0
	}
	end = 1 / s.Burst
	return min(end*float64(s.Loss/(1-s.Loss)), 1), end
}
