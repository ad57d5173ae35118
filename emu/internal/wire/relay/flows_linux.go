package relay

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"golang.org/x/sys/unix"
)

// mostFlows bounds how many flows, and how many kinds of them, a lane remembers.
const mostFlows = 4096

// flowKind is the part of a flow's identity that is the same in every run of an experiment.
type flowKind struct {
	EtherType           uint16
	Source, Destination [16]byte
	Protocol, ICMPType  byte
	Control             bool
}

// flowID adds what the sender picks at random: the ports, or a ping's identifier.
type flowID struct {
	flowKind
	ports [4]byte
}

func flowOf(f frame) flowID {
	etherType, _ := f.network()
	id := flowID{flowKind: flowKind{EtherType: etherType, Control: f.control()}}
	ip, isIP := f.ip()
	if !isIP {
		return id
	}
	copy(id.Source[:], ip.source)
	copy(id.Destination[:], ip.destination)
	id.Protocol = ip.protocol
	if ip.fragment || len(ip.payload) < udpHeader {
		return id
	}
	switch ip.protocol {
	case unix.IPPROTO_TCP, unix.IPPROTO_UDP, unix.IPPROTO_SCTP:
		copy(id.ports[:], ip.payload)
	case unix.IPPROTO_ICMP, unix.IPPROTO_ICMPV6:
		id.ICMPType = ip.payload[0]
		copy(id.ports[:], ip.payload[4:6])
	}
	return id
}

// flows gives each flow on a seeded lane dice of its own, so that no other
// traffic changes its fates. They depend on the seed, the lane, the flow's kind,
// and how many flows of that kind came before it.
type flows struct {
	seed, lane uint64
	dice       map[flowID]*dice
	seen       map[flowKind]uint64
}

func newFlows(seed uint64, lane int) *flows {
	return &flows{seed: seed, lane: uint64(lane), dice: map[flowID]*dice{}, seen: map[flowKind]uint64{}}
}

func (t *flows) diceFor(f frame) *dice {
	id := flowOf(f)
	if d := t.dice[id]; d != nil {
		return d
	}
	if len(t.dice) == mostFlows {
		clear(t.dice)
	}
	if len(t.seen) == mostFlows {
		// A kind that is forgotten must not meet the same fates again.
		clear(t.seen)
		t.lane += 1 << 32
	}
	t.seen[id.flowKind]++
	// Neither type can fail to be encoded.
	kind, _ := binary.Append(nil, binary.BigEndian, id.flowKind)
	place, _ := binary.Append(nil, binary.BigEndian, [3]uint64{t.seed, t.lane, t.seen[id.flowKind]})
	hash := sha256.Sum256(slices.Concat(kind, place))
	t.dice[id] = newDice(binary.BigEndian.Uint64(hash[:]), binary.BigEndian.Uint64(hash[8:]))
	return t.dice[id]
}
