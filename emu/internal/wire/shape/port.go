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
	// Backend realises that Shaping's delay, jitter and loss.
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

// PerPacket reports whether s draws lots, which must be done for each
// wire-sized packet rather than for each GSO frame.
func PerPacket(s topo.Shaping) bool { return s.Jitter > 0 || s.Loss > 0 }
