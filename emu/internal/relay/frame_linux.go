package relay

import (
	"encoding/binary"
	"math/rand/v2"
	"net"
	"time"

	"emu/topo"
)

const (
	// vnetHeader is the size of the virtio_net_hdr that carries a frame's
	// checksum and GSO state from the tap to the packet socket.
	vnetHeader     = 10
	ethernetHeader = 14

	etherTypeIPv4 = 0x0800
	etherTypeIPv6 = 0x86dd
	// dscpCS6 and above mark network control traffic (RFC 4594, section 3).
	dscpCS6 = 48
)

// frame is a virtio_net_hdr and an Ethernet frame. Its other methods may be
// called only if it is whole.
type frame []byte

func (f frame) whole() bool { return len(f) >= vnetHeader+ethernetHeader }

func (f frame) source() net.HardwareAddr { return net.HardwareAddr(f[vnetHeader+6 : vnetHeader+12]) }

// etherType is in network byte order.
func (f frame) etherType() []byte { return f[vnetHeader+12 : vnetHeader+ethernetHeader] }

// control reports whether the frame is routing traffic. The priority that its
// sender gave it does not survive the tap.
func (f frame) control() bool {
	ip := f[vnetHeader+ethernetHeader:]
	if len(ip) < 2 {
		return false
	}
	switch binary.BigEndian.Uint16(f.etherType()) {
	case etherTypeIPv4:
		return ip[1]>>2 >= dscpCS6
	case etherTypeIPv6:
		return binary.BigEndian.Uint16(ip)>>6&0x3f >= dscpCS6
	}
	return false
}

// fate draws whether a link loses a frame, and else how long it holds it.
func fate(s topo.Shaping, random *rand.Rand) (hold time.Duration, lost bool) {
	if s.Loss > 0 && random.Float64() < float64(s.Loss) {
		return 0, true
	}
	hold = s.Delay
	if s.Jitter > 0 {
		hold += time.Duration(random.Int64N(2*int64(s.Jitter)+1)) - s.Jitter
	}
	return max(hold, 0), false
}
