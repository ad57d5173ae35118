package relay

import (
	"encoding/binary"

	"golang.org/x/sys/unix"
)

const (
	ipv4Header = 20
	ipv6Header = 40
	tcpHeader  = 20
	udpHeader  = 8

	tcpFIN = 0x01
	tcpPSH = 0x08
	tcpCWR = 0x80
)

// segments is a GSO frame, seen as the wire-sized packets that it stands for.
// Offsets count from the start of the Ethernet frame.
type segments struct {
	frame                       frame
	ipv4, tcp                   bool
	network, transport, payload int
	// size is the payload of each packet but the last.
	size, count int
}

// segmentsOf reports false unless f is a GSO frame of plain TCP or UDP.
func segmentsOf(f frame) (segments, bool) {
	s := segments{frame: f, transport: f.field(vnetCsumStart), size: f.field(vnetGSOSize)}
	data := f.ethernet()
	if !f.isGSO() || !f.needsChecksum() || s.size == 0 {
		return s, false
	}
	var etherType uint16
	etherType, s.network = f.network()
	s.ipv4 = etherType == unix.ETH_P_IP
	s.tcp = f[vnetGSOType] != unix.VIRTIO_NET_HDR_GSO_UDP_L4
	switch {
	case s.transport < s.network+ipv4Header || s.transport+tcpHeader > len(data):
		return s, false
	case s.ipv4 && s.transport != s.network+4*int(data[s.network]&0x0f):
		return s, false // a tunnel
	case !s.ipv4 && (etherType != unix.ETH_P_IPV6 || s.transport < s.network+ipv6Header):
		return s, false
	}
	s.payload = s.transport + udpHeader
	if s.tcp {
		s.payload = s.transport + max(4*int(data[s.transport+12]>>4), tcpHeader)
	}
	s.count = (len(data) - s.payload + s.size - 1) / s.size
	return s, s.count > 1
}

// appendRun appends, to an empty frame, one that stands for the packets from
// first up to end. A run stays one GSO frame, so that a link with little loss
// costs little more than one with none.
func (s segments) appendRun(run frame, first, end int) frame {
	whole := s.frame.ethernet()
	run = append(run, s.frame[:vnetHeader+s.payload]...)
	run = append(run, whole[s.payload+first*s.size:min(s.payload+end*s.size, len(whole))]...)
	if end-first == 1 {
		run[vnetGSOType] = unix.VIRTIO_NET_HDR_GSO_NONE
		run.setField(vnetGSOSize, 0)
	}

	data := run.ethernet()
	ip, transport := data[s.network:], data[s.transport:]
	if s.ipv4 {
		binary.BigEndian.PutUint16(ip[2:], uint16(len(ip)))
		binary.BigEndian.PutUint16(ip[4:], binary.BigEndian.Uint16(ip[4:])+uint16(first)) // identification
		binary.BigEndian.PutUint16(ip[10:], 0)
		binary.BigEndian.PutUint16(ip[10:], ^sum(ip[:s.transport-s.network]))
	} else {
		binary.BigEndian.PutUint16(ip[4:], uint16(len(ip)-ipv6Header))
	}

	checksum := transport[6:]
	if s.tcp {
		checksum = transport[16:]
		binary.BigEndian.PutUint32(transport[4:], binary.BigEndian.Uint32(transport[4:])+uint32(first*s.size))
		if first > 0 {
			transport[13] &^= tcpCWR
		}
		if end < s.count {
			transport[13] &^= tcpFIN | tcpPSH
		}
	} else {
		binary.BigEndian.PutUint16(transport[4:], uint16(len(transport)))
	}
	// The unfinished checksum is the pseudo-header's sum, in which only the length changes (RFC 1624).
	oldLength := uint16(len(whole) - s.transport)
	binary.BigEndian.PutUint16(checksum, fold(uint32(binary.BigEndian.Uint16(checksum))+uint32(^oldLength)+uint32(len(transport))))
	return run
}

// sum is the ones' complement sum (RFC 1071).
func sum(data []byte) uint16 {
	var total uint32
	for ; len(data) >= 2; data = data[2:] {
		total += uint32(binary.BigEndian.Uint16(data))
	}
	if len(data) == 1 {
		total += uint32(data[0]) << 8
	}
	return fold(total)
}

func fold(total uint32) uint16 {
	for total > 0xffff {
		total = total>>16 + total&0xffff
	}
	return uint16(total)
}
