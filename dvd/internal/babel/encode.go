package babel

import (
	"net/netip"
	"time"
)

const (
	// largestMessage is the most that one call of a packet's methods appends: an
	// update for a full IPv6 address after its router-id.
	largestMessage = 12 + 28
	ackRequestSize = 8 + markSize
	// lowerHeaders is the size of the IPv6 and UDP headers.
	lowerHeaders = 48
	// minPacket is the size that a packet may have whatever the MTU (§4).
	minPacket = 512
)

// packet builds one datagram, and tracks the state that its parser will have.
type packet struct {
	data       []byte
	limit      int
	id         routerID
	hasNextHop bool
}

// reset starts a packet that will fit an interface (§4).
func (p *packet) reset(mtu int) {
	*p = packet{data: append(p.data[:0], magic, version, 0, 0), limit: min(max(mtu-lowerHeaders, minPacket), maxPacket)}
}

func (p *packet) markRoutine() { p.data = be.AppendUint32(p.data, RoutineMark) }

func (p *packet) empty() bool { return len(p.data) == headerSize }

// full leaves room for one more message and an acknowledgment request.
func (p *packet) full() bool { return len(p.data)+largestMessage+ackRequestSize > p.limit }

func (p *packet) finish() []byte {
	be.PutUint16(p.data[2:], uint16(len(p.data)-headerSize))
	return p.data
}

// tlv appends a TLV made of 16-bit words and then raw octets.
func (p *packet) tlv(kind tlvType, tail []byte, words ...uint16) {
	p.data = append(p.data, byte(kind), byte(2*len(words)+len(tail)))
	for _, w := range words {
		p.data = be.AppendUint16(p.data, w)
	}
	p.data = append(p.data, tail...)
}

func (p *packet) ackRequest(opaque uint16, within time.Duration) {
	var scratch [markSize]byte
	p.tlv(tlvAckRequest, be.AppendUint32(scratch[:0], orderedMark), 0, opaque, centiseconds(within))
}

func (p *packet) ack(opaque uint16) { p.tlv(tlvAck, nil, opaque) }

func (p *packet) hello(s seqno, interval time.Duration) {
	p.tlv(tlvHello, nil, 0, uint16(s), centiseconds(interval))
}

func (p *packet) ihu(to netip.Addr, rxcost uint16, interval time.Duration) {
	octets := to.As16()
	ae, tail := aeIPv6, octets[:]
	if linkLocal.Contains(to) {
		ae = aeLinkLocal
		tail = octets[8:]
	}
	p.tlv(tlvIHU, tail, word(ae, 0), rxcost, centiseconds(interval))
}

// update announces a prefix, or retracts it if the metric is infinite. An IPv4
// prefix needs ipv4 as its next hop; an IPv6 one takes the packet's source.
func (p *packet) update(prefix netip.Prefix, a advert, ipv4 netip.Addr, interval time.Duration) {
	ae := family(prefix.Addr())
	// A retraction needs no next hop (§4.6.9), and babeld 1.12 follows one without
	// it, but babeld 1.9 ignores such an IPv4 retraction.
	if ae == aeIPv4 && !p.hasNextHop && ipv4.IsValid() {
		octets := ipv4.As4()
		p.tlv(tlvNextHop, octets[:], word(aeIPv4, 0))
		p.hasNextHop = true
	}
	var scratch [16]byte
	if a.id != p.id && a.id.valid() {
		p.tlv(tlvRouterID, be.AppendUint64(scratch[:0], uint64(a.id)), 0)
		p.id = a.id
	}
	p.tlv(tlvUpdate, appendPrefix(scratch[:0], prefix),
		word(ae, 0), uint16(prefix.Bits())<<8, centiseconds(interval), uint16(a.seqno), a.metric)
}

func (p *packet) retractAll(interval time.Duration) {
	p.tlv(tlvUpdate, nil, word(aeWildcard, 0), 0, centiseconds(interval), 0, infinity)
}

func (p *packet) requestAll() { p.tlv(tlvRouteRequest, nil, word(aeWildcard, 0)) }

func (p *packet) routeRequest(prefix netip.Prefix) {
	var scratch [16]byte
	p.tlv(tlvRouteRequest, appendPrefix(scratch[:0], prefix), word(family(prefix.Addr()), uint8(prefix.Bits())))
}

func (p *packet) seqnoRequest(prefix netip.Prefix, id routerID, s seqno, hops uint8) {
	var scratch [24]byte
	p.tlv(tlvSeqnoRequest, appendPrefix(be.AppendUint64(scratch[:0], uint64(id)), prefix),
		word(family(prefix.Addr()), uint8(prefix.Bits())), uint16(s), uint16(hops)<<8)
}

func appendPrefix(to []byte, prefix netip.Prefix) []byte {
	octets := prefix.Addr().As16()
	offset := 16 - prefix.Addr().BitLen()/8
	return append(to, octets[offset:offset+(prefix.Bits()+7)/8]...)
}

func word(ae encoding, low uint8) uint16 { return uint16(ae)<<8 | uint16(low) }

// centiseconds rounds up: an interval is a promise to speak again by then.
func centiseconds(d time.Duration) uint16 {
	return uint16(min(max((d+centisecond-1)/centisecond, 1), 0xFFFE))
}
