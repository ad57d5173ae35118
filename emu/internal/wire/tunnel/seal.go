package tunnel

import (
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"golang.zx2c4.com/wireguard/replay"
)

// A datagram is a header, and then one sealed part of a message.
const (
	// datagramSize fills an IPv4 packet of 1,500 bytes.
	datagramSize = 1472
	// The header is the sender's number, its session and the datagram's counter.
	headerSize = 2 + 4 + 8
	// A part begins with its place, and the number of its message's parts.
	partHeaderSize = 2
	tagSize        = 16
	partSize       = datagramSize - headerSize - partHeaderSize - tagSize
)

var be = binary.BigEndian

// Key is a lab's secret.
type Key [32]byte

// cipherFor derives the key of one direction of a session (RFC 5869). So no nonce is used twice.
func (k *Key) cipherFor(from, to int, session uint32) cipher.AEAD {
	// None of these fails for such sizes.
	key, _ := hkdf.Key(sha256.New, k[:], nil, fmt.Sprintf("emu tunnel from %d to %d in %d", from, to, session), len(k))
	block, _ := aes.NewCipher(key)
	gcm, _ := cipher.NewGCM(block)
	return gcm
}

// header is the part of a datagram that is authenticated and not encrypted.
type header []byte

func (h header) sender() int     { return int(be.Uint16(h)) }
func (h header) session() uint32 { return be.Uint32(h[2:]) }
func (h header) counter() uint64 { return be.Uint64(h[6:]) }
func (h header) nonce() []byte   { return h[2:headerSize] }

// sealer makes the datagrams for one peer.
type sealer struct {
	cipher  cipher.AEAD
	self    int
	session uint32
	counter uint64
}

// seal appends a message's datagrams. All but the last have datagramSize bytes.
func (s *sealer) seal(datagrams, message []byte) []byte {
	count := (len(message) + partSize - 1) / partSize
	datagrams = slices.Grow(datagrams, count*datagramSize)
	for place := range count {
		s.counter++
		start := len(datagrams)
		datagrams = be.AppendUint16(datagrams, uint16(s.self))
		datagrams = be.AppendUint32(datagrams, s.session)
		datagrams = be.AppendUint64(datagrams, s.counter)
		h := header(datagrams[start:])
		plain := datagrams[len(datagrams):] // so it is sealed in place
		plain = append(plain, byte(place), byte(count))
		plain = append(plain, message[place*partSize:min((place+1)*partSize, len(message))]...)
		sealed := s.cipher.Seal(plain[:0], h.nonce(), plain, h)
		datagrams = datagrams[:len(datagrams)+len(sealed)]
	}
	return datagrams
}

// opener reads the datagrams of one session of a peer.
type opener struct {
	cipher  cipher.AEAD
	session uint32
	seen    replay.Filter
	// The counters so far run from lowest to highest, and opened of them have come.
	lowest, highest, opened uint64
	// partial holds the last few messages that lack parts, since a network may reorder.
	partial [4]partialMessage
	oldest  int
}

type partialMessage struct {
	// first is the counter of its first part, or 0.
	first         uint64
	missing, size int
	data          []byte
}

// open decrypts a datagram in place, and returns its part.
func (o *opener) open(datagram []byte) (part []byte, ok bool) {
	h, sealed := header(datagram[:headerSize]), datagram[headerSize:]
	part, err := o.cipher.Open(sealed[:0], h.nonce(), sealed, h)
	return part, err == nil && len(part) > partHeaderSize && part[0] < part[1]
}

// record notes a counter in the window of RFC 6479, and reports whether it is new.
func (o *opener) record(counter uint64) (isNew bool) {
	if !o.seen.ValidateCounter(counter, math.MaxUint64) {
		return false
	}
	o.lowest = min(cmp.Or(o.lowest, counter), counter)
	o.highest = max(o.highest, counter)
	o.opened++
	return true
}

// lost counts the datagrams that have not come, between the first and the last that have.
func (o *opener) lost() uint64 { return o.highest + 1 - o.lowest - max(o.opened, 1) }

// assemble returns the message that a part completes, or nil. It is valid until the next call.
func (o *opener) assemble(counter uint64, part []byte) []byte {
	place, count, data := int(part[0]), int(part[1]), part[partHeaderSize:]
	if count == 1 {
		return data
	}
	m := o.partialFrom(counter-uint64(place), count)
	if place*partSize+len(data) > len(m.data) {
		return nil
	}
	m.size += copy(m.data[place*partSize:], data)
	m.missing--
	if m.missing > 0 {
		return nil
	}
	m.first = 0
	return m.data[:m.size]
}

func (o *opener) partialFrom(first uint64, count int) *partialMessage {
	for i := range o.partial {
		if o.partial[i].first == first {
			return &o.partial[i]
		}
	}
	m := &o.partial[o.oldest]
	o.oldest = (o.oldest + 1) % len(o.partial)
	*m = partialMessage{first: first, missing: count, data: slices.Grow(m.data[:0], count*partSize)[:count*partSize]}
	return m
}
