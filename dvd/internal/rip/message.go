package rip

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"net/netip"
)

// Port is where routers send from and listen (§3.6).
const Port = 520

// Group is the multicast address of RIP-2 routers (§4.5).
var Group = netip.MustParseAddr("224.0.0.9")

type command uint8

const (
	request  command = 1
	response command = 2
)

const (
	version    = 2
	headerSize = 4
	entrySize  = 20
	maxEntries = 25

	// rfcInfinity is the metric of no route, where infinity has not been set (§3.6).
	rfcInfinity = 16

	familyNone = 0
	familyIP   = 2
	familyAuth = 0xFFFF
)

var (
	errMalformed = errors.New("malformed packet")

	be = binary.BigEndian
)

// entry is a route entry (§4). Its prefix is invalid if it names no IPv4 prefix.
type entry struct {
	family uint16
	prefix netip.Prefix
	metric uint32
	// raw is the address and mask as they came, for the answer to a request.
	raw [8]byte
}

// decode appends a packet's entries to into. It refuses RIP-1, and packets with
// authentication, which a router that has none must discard (§5.2).
func decode(into []entry, packet []byte) (command, []entry, error) {
	if len(packet) < headerSize || (len(packet)-headerSize)%entrySize != 0 || packet[1] < version {
		return 0, nil, errMalformed
	}
	c := command(packet[0])
	if c != request && c != response {
		return 0, nil, errMalformed
	}
	for data := packet[headerSize:]; len(data) > 0; data = data[entrySize:] {
		e := entry{family: be.Uint16(data), metric: be.Uint32(data[16:]), raw: [8]byte(data[4:])}
		isFirst := len(data) == len(packet)-headerSize
		if e.family == familyAuth && isFirst {
			return 0, nil, errMalformed
		}
		// The next hop is only advice (§4.4), and we route through the sender.
		mask := be.Uint32(data[8:])
		prefix := netip.PrefixFrom(netip.AddrFrom4([4]byte(data[4:])), bits.OnesCount32(mask))
		contiguous := bits.LeadingZeros32(^mask) == prefix.Bits()
		if e.family == familyIP && contiguous && prefix == prefix.Masked() {
			e.prefix = prefix
		}
		into = append(into, e)
	}
	return c, into, nil
}

func appendHeader(b []byte, c command) []byte { return append(b, byte(c), version, 0, 0) }

func appendEntry(b []byte, e entry) []byte {
	address, mask := [4]byte(e.raw[:]), be.Uint32(e.raw[4:])
	if e.prefix.IsValid() {
		address = e.prefix.Addr().As4()
		mask = ^uint32(0) << (32 - e.prefix.Bits())
	}
	b = be.AppendUint16(b, e.family)
	b = be.AppendUint16(b, 0) // the route tag
	b = append(b, address[:]...)
	b = be.AppendUint32(b, mask)
	b = be.AppendUint32(b, 0) // the next hop, which 0 makes the sender
	return be.AppendUint32(b, e.metric)
}
