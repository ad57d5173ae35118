package wire

import (
	"fmt"
	"os"
	"slices"
	"sync/atomic"

	"emu/emu/internal/spec"
	"emu/emu/internal/wire/relay"
	"emu/emu/internal/wire/shape"
	"emu/emu/internal/wire/tunnel"
)

// Lab is the wire of one lab. Calls that change it must not overlap.
type Lab struct {
	// Dir is the lab's state folder.
	Dir string
	// Mark identifies the lab's namespaces and processes.
	Mark string
	// Uplink is nil in a lab on one machine.
	Uplink *Uplink
}

// Uplink is a machine's way to the others of its cluster. It outlasts the wire's process.
type Uplink struct {
	// Socket is a bound IPv4 UDP socket on the real network.
	Socket *os.File
	Key    tunnel.Key
	Self   int

	sessions atomic.Uint32
}

// Stats tell how well the relay has kept up.
type Stats = relay.Stats

// Detect finds the best backend that this host supports.
func Detect() (spec.Backend, error) { return shape.Detect() }

// Check fails if w has settings that cannot be met.
func Check(w spec.Wire) error {
	for _, p := range portsOf(w) {
		if err := shape.Check(p.settings(true)); err != nil {
			return fmt.Errorf("%s of %s: %w", p.far.Interface, p.far.Node, err)
		}
	}
	return nil
}

// UsesRelay reports whether any frames pass through the wire's process.
func UsesRelay(w spec.Wire) bool { return slices.ContainsFunc(portsOf(w), port.relayed) }
