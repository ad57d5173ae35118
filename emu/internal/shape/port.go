package shape

import (
	"encoding/binary"
	"net"

	"emu/topo"
)

// Backend is what realises delay, jitter and loss.
type Backend string

const (
	// Netem is the kernel's qdisc of that name.
	Netem Backend = "netem"
	// Relay is a process that holds frames, for kernels without netem.
	Relay Backend = "relay"
)

// Port is one end of a link. Its settings act on the frames that leave by it.
type Port struct {
	// Index is the interface index.
	Index int
	topo.Shaping
	// Cut drops every frame silently and keeps the carrier.
	Cut bool
}

// NeedsBackend reports whether s asks for more than a rate.
func NeedsBackend(s topo.Shaping) bool { return s.Delay > 0 || perPacket(s) }

// perPacket reports whether s draws lots, which must be done for each
// wire-sized packet rather than for each GSO frame.
func perPacket(s topo.Shaping) bool { return s.Jitter > 0 || s.Loss > 0 }

// macPrefix is locally administered and unicast.
const macPrefix = 0x0265

// MAC returns the address that the interface with this index must have.
func MAC(index int) net.HardwareAddr {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint16(nil, macPrefix), uint32(index))
}

// IndexOf is the inverse of MAC. It returns 0 for any other address.
func IndexOf(mac net.HardwareAddr) int {
	if len(mac) != 6 || binary.BigEndian.Uint16(mac) != macPrefix {
		return 0
	}
	return int(binary.BigEndian.Uint32(mac[2:]))
}
