package babel

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"time"
)

// tlvType is a message's type (§4.6).
type tlvType uint8

const (
	tlvPad1 tlvType = iota
	tlvPadN
	tlvAckRequest
	tlvAck
	tlvHello
	tlvIHU
	tlvRouterID
	tlvNextHop
	tlvUpdate
	tlvRouteRequest
	tlvSeqnoRequest
)

// fixedLength is the size of each TLV's body before its address, if any.
var fixedLength = [...]int{
	tlvAckRequest: 6, tlvAck: 2, tlvHello: 6, tlvIHU: 6, tlvRouterID: 10,
	tlvNextHop: 2, tlvUpdate: 10, tlvRouteRequest: 2, tlvSeqnoRequest: 14,
}

// encoding is an address encoding (§4.1.4).
type encoding uint8

const (
	aeWildcard encoding = iota
	aeIPv4
	aeIPv6
	aeLinkLocal
)

const (
	flagUnicastHello = 0x8000
	flagSetPrefix    = 0x80
	flagSetRouterID  = 0x40
	mandatoryBit     = 0x80
	// noExpiry, as an update's interval, means that it will not be repeated.
	noExpiry = 0xFFFF * centisecond
)

var (
	errMalformed = errors.New("malformed packet")
	// errSkip passes over a TLV that is well formed but not for us.
	errSkip = errors.New("TLV ignored")

	be = binary.BigEndian
)

// message is a decoded TLV, with the parser state that applies to it folded
// in. Which fields are set depends on its type.
type message struct {
	kind     tlvType
	unicast  bool
	ordered  bool // an acknowledgment request has the orderedMark
	hops     uint8
	opaque   uint16
	interval time.Duration
	advert                // an IHU's rxcost is its metric
	prefix   netip.Prefix // invalid for a wildcard
	address  netip.Addr   // an update's next hop, or whom an IHU is for
}

// parser holds the state that TLVs leave for later ones in a packet (§4.5).
type parser struct {
	id       routerID
	nextHop  [aeIPv6 + 1]netip.Addr
	previous [aeLinkLocal + 1]netip.Addr
}

// decode appends a packet's messages to into. A malformed packet yields none.
func decode(into []message, from netip.Addr, packet []byte) ([]message, error) {
	if len(packet) < headerSize || packet[0] != magic || packet[1] != version {
		return nil, errMalformed
	}
	end := headerSize + int(be.Uint16(packet[2:]))
	if end > len(packet) {
		return nil, errMalformed
	}
	var p parser
	p.nextHop[aeIPv6] = from
	body := packet[headerSize:end]
	for len(body) > 0 {
		kind, value, rest, err := split(body)
		if err != nil {
			return nil, err
		}
		body = rest
		if tlvType(kind) == tlvRouterID && len(value) >= fixedLength[tlvRouterID] {
			p.id = routerID(be.Uint64(value[2:]))
			continue
		}
		into = append(into, message{})
		err = p.parse(&into[len(into)-1], tlvType(kind), value)
		if errors.Is(err, errSkip) {
			into = into[:len(into)-1]
		} else if err != nil {
			return nil, err
		}
	}
	return into, nil
}

// split takes the first TLV or sub-TLV off data, which is not empty.
func split(data []byte) (kind byte, value, rest []byte, err error) {
	if tlvType(data[0]) == tlvPad1 {
		return data[0], nil, data[1:], nil
	}
	if len(data) < 2 || len(data) < 2+int(data[1]) {
		return 0, nil, nil, errMalformed
	}
	end := 2 + int(data[1])
	return data[0], data[2:end], data[end:], nil
}

func (p *parser) parse(m *message, kind tlvType, v []byte) (err error) {
	if kind < tlvAckRequest || kind > tlvSeqnoRequest {
		return errSkip
	}
	if len(v) < fixedLength[kind] {
		return errMalformed
	}
	m.kind = kind
	rest := v[fixedLength[kind]:]
	switch kind {
	case tlvAckRequest:
		m.opaque = be.Uint16(v[2:])
		m.interval = duration(v[4:])
		m.ordered = startsWithMark(rest, orderedMark)
	case tlvAck:
		m.opaque = be.Uint16(v)
	case tlvHello:
		m.unicast = be.Uint16(v)&flagUnicastHello != 0
		m.seqno = seqno(be.Uint16(v[2:]))
		m.interval = duration(v[4:])
	case tlvIHU:
		m.metric = be.Uint16(v[2:])
		m.interval = duration(v[4:])
		m.address, rest, err = readAddress(encoding(v[0]), rest)
	case tlvNextHop:
		return p.setNextHop(encoding(v[0]), rest)
	case tlvUpdate:
		rest, err = p.parseUpdate(m, v, rest)
	case tlvRouteRequest:
		m.prefix, rest, err = readPrefix(encoding(v[0]), int(v[1]), 0, netip.Addr{}, rest)
	case tlvSeqnoRequest:
		m.seqno = seqno(be.Uint16(v[2:]))
		m.hops = v[4]
		m.id = routerID(be.Uint64(v[6:]))
		m.prefix, rest, err = readPrefix(encoding(v[0]), int(v[1]), 0, netip.Addr{}, rest)
		if err == nil && (!m.prefix.IsValid() || m.hops == 0 || !m.id.valid()) { // §4.6.11
			err = errSkip
		}
	}
	if err != nil {
		return err
	}
	return checkSubTLVs(rest)
}

// setNextHop returns errSkip on success too: the TLV only changes the parser's state.
func (p *parser) setNextHop(ae encoding, data []byte) error {
	address, _, err := readAddress(ae, data)
	if err != nil {
		return err
	}
	if address.IsValid() {
		p.nextHop[family(address)] = address
	}
	return errSkip
}

// parseUpdate changes the parser's state even if the update is then ignored (§4.5).
func (p *parser) parseUpdate(m *message, v, data []byte) (rest []byte, err error) {
	ae, flags := encoding(v[0]), v[1]
	if ae > aeLinkLocal {
		return nil, errSkip
	}
	bits, omitted := int(v[2]), int(v[3])
	m.interval = duration(v[4:])
	m.seqno = seqno(be.Uint16(v[6:]))
	m.metric = be.Uint16(v[8:])
	m.prefix, rest, err = readPrefix(ae, bits, omitted, p.previous[ae], data)
	if err != nil {
		return nil, err
	}
	if ae != aeWildcard && flags&flagSetPrefix != 0 {
		p.previous[ae] = m.prefix.Addr()
	}
	if ae != aeWildcard && flags&flagSetRouterID != 0 {
		octets := m.prefix.Addr().As16()
		p.id = routerID(be.Uint64(octets[8:]))
		if ae == aeIPv4 {
			p.id &= 1<<32 - 1
		}
	}
	if ae == aeLinkLocal {
		return nil, errSkip // such a prefix is never routed
	}
	m.id = p.id
	m.address = p.nextHop[ae]
	if m.metric != infinity && (!m.id.valid() || !m.address.IsValid() || m.interval == 0) {
		return nil, errSkip
	}
	return rest, nil
}

// checkSubTLVs skips a TLV with a mandatory sub-TLV, since we know none (§4.4).
func checkSubTLVs(data []byte) error {
	for len(data) > 0 {
		kind, _, rest, err := split(data)
		if err != nil {
			return err
		}
		if kind&mandatoryBit != 0 {
			return errSkip
		}
		data = rest
	}
	return nil
}

func readAddress(ae encoding, data []byte) (netip.Addr, []byte, error) {
	var p netip.Prefix
	var err error
	switch ae {
	case aeIPv4:
		p, data, err = readPrefix(ae, 32, 0, netip.Addr{}, data)
	case aeIPv6, aeLinkLocal:
		p, data, err = readPrefix(ae, 128, 0, netip.Addr{}, data)
	default:
		p, data, err = readPrefix(ae, 0, 0, netip.Addr{}, data)
	}
	return p.Addr(), data, err
}

var linkLocal = netip.MustParsePrefix("fe80::/64")

// readPrefix reads a prefix whose first omitted octets are those of base, and
// clears the bits beyond its length (§4.6.9).
func readPrefix(ae encoding, bits, omitted int, base netip.Addr, data []byte) (netip.Prefix, []byte, error) {
	offset := 0 // of the address in its 16-octet form
	switch {
	case ae == aeWildcard && bits == 0 && omitted == 0:
		return netip.Prefix{}, data, nil
	case ae == aeIPv4:
		offset = 12
	case ae == aeLinkLocal && omitted == 0:
		base = linkLocal.Addr()
		omitted = linkLocal.Bits() / 8
	case ae != aeIPv6:
		return netip.Prefix{}, nil, errSkip
	}
	size := max((bits+7)/8-omitted, 0)
	if offset+omitted+size > 16 || size > len(data) {
		return netip.Prefix{}, nil, errMalformed
	}
	if omitted > 0 && !base.IsValid() {
		return netip.Prefix{}, nil, errSkip
	}
	octets := base.As16()
	clear(octets[offset+omitted:])
	copy(octets[offset+omitted:], data[:size])
	address, _ := netip.AddrFromSlice(octets[offset:])
	return netip.PrefixFrom(address, bits).Masked(), data[size:], nil
}

func family(a netip.Addr) encoding {
	if a.Is4() {
		return aeIPv4
	}
	return aeIPv6
}

func duration(field []byte) time.Duration { return time.Duration(be.Uint16(field)) * centisecond }
