package relay

import (
	"encoding/binary"

	"golang.org/x/sys/unix"
)

// ipPacket points into a frame of IPv4 or IPv6.
type ipPacket struct {
	source, destination, payload []byte
	protocol                     byte
	// fragment is set for the pieces of an IPv4 packet. Those of IPv6 have their own protocol.
	fragment bool
}

// ip reports false unless the frame holds a whole IP header.
func (f frame) ip() (ipPacket, bool) {
	etherType, start := f.network()
	data := f.ethernet()[start:]
	switch {
	case etherType == unix.ETH_P_IP && len(data) >= ipv4Header:
		const moreFragmentsAndOffset = 0x3fff
		return ipPacket{
			source: data[12:16], destination: data[16:20], payload: data[min(4*int(data[0]&0x0f), len(data)):],
			protocol: data[9], fragment: binary.BigEndian.Uint16(data[6:])&moreFragmentsAndOffset != 0,
		}, true
	case etherType == unix.ETH_P_IPV6 && len(data) >= ipv6Header:
		return ipPacket{source: data[8:24], destination: data[24:40], payload: data[ipv6Header:], protocol: data[6]}, true
	}
	return ipPacket{}, false
}

// corrupt flips the bit that damage picks, behind the Ethernet and IP headers,
// where the receiver's checksum covers it. It reports false for a frame that is
// to be dropped instead, as Ethernet's own checksum would have it: ARP and STP
// have no other, and a node would believe the damaged frame for minutes.
func (f frame) corrupt(damage uint32) bool {
	_, start := f.network()
	target := f.ethernet()[start:]
	ip, isIP := f.ip()
	if isIP {
		target = ip.payload
	}
	if len(target) == 0 || !isIP && f.control() {
		return false
	}
	if !f.finishChecksum() {
		return false
	}
	bit := damage % uint32(8*len(target))
	target[bit/8] ^= 1 << (bit % 8)
	return true
}

// finishChecksum does what the sender left to its network card, and reports
// whether it could. A receiver takes a frame with an unfinished checksum on trust.
func (f frame) finishChecksum() bool {
	if f.needsChecksum() {
		data, start := f.ethernet(), f.field(vnetCsumStart)
		at := start + f.field(vnetCsumOffset)
		if f.isGSO() || at+2 > len(data) {
			return false
		}
		checksum := ^sum(data[start:])
		if checksum == 0 {
			checksum = 0xffff // to UDP, 0 means that there is none
		}
		binary.BigEndian.PutUint16(data[at:], checksum)
	}
	f[vnetFlags] = 0
	return true
}
