package probe

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
)

// Outcome is what became of a request.
type Outcome int

// The outcomes.
const (
	Silence Outcome = iota
	Echoed
	TTLSpent
	// NoRoute is reported by a router on the way, or by the sender itself.
	NoRoute
)

// Reply is the answer to one request.
type Reply struct {
	Outcome Outcome
	From    netip.Addr
	RTT     time.Duration
}

// family holds what differs between ICMP and ICMPv6.
type family struct {
	network        string
	request, reply icmp.Type
}

var (
	icmp4 = family{"ip4:icmp", ipv4.ICMPTypeEcho, ipv4.ICMPTypeEchoReply}
	icmp6 = family{"ip6:ipv6-icmp", ipv6.ICMPTypeEchoRequest, ipv6.ICMPTypeEchoReply}
)

// Prober sends echo requests from one node, all with the same identifier.
type Prober interface {
	// Send sends one request to each target and waits up to timeout for each answer.
	Send(ctx context.Context, targets []netip.Addr, ttl int, timeout time.Duration) ([]Reply, error)
	Close()
}

// socketProber is an ICMP socket.
type socketProber struct {
	conn   *icmp.PacketConn
	source netip.Addr
	family
	id     int
	seq    uint16
	buffer [1500]byte
}

// Open makes a prober that sends from source.
func Open(n *namespace.Namespace, source netip.Addr) (Prober, error) {
	p := &socketProber{source: source, family: icmp4, id: rand.IntN(1 << 16)}
	if source.Is6() {
		p.family = icmp6
	}
	err := n.Do(func() (err error) {
		p.conn, err = icmp.ListenPacket(p.network, source.String())
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("open an ICMP socket in %s: %w", n.Name, err)
	}
	return p, nil
}

func (p *socketProber) Close() { _ = p.conn.Close() }

const (
	// window keeps the replies on their way within a socket's default buffer.
	window = 64
	// payloadSize is that of ping(8).
	payloadSize = 56
)

func (p *socketProber) Send(ctx context.Context, targets []netip.Addr, ttl int, timeout time.Duration) ([]Reply, error) {
	if err := p.setTTL(ttl); err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { _ = p.conn.SetReadDeadline(time.Now()) })
	defer stop()
	replies := make([]Reply, len(targets))
	sentAt := make([]time.Time, len(targets))
	waiting := map[uint16]int{} // from a sequence number to an index into targets
	for next := 0; next < len(targets) || len(waiting) > 0; {
		if next < len(targets) && len(waiting) < window {
			sentAt[next] = time.Now()
			routed, err := p.sendRequest(targets[next])
			if err != nil {
				return nil, err
			}
			if routed {
				waiting[p.seq] = next
			} else {
				replies[next] = Reply{Outcome: NoRoute, From: p.source}
			}
			next++
			continue
		}
		_ = p.conn.SetReadDeadline(sentAt[next-1].Add(timeout)) // a closed socket fails below
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		seq, reply, err := p.receive()
		if errors.Is(err, os.ErrDeadlineExceeded) {
			clear(waiting)
		} else if err != nil {
			return nil, err
		} else if i, ok := waiting[seq]; ok {
			reply.RTT = time.Since(sentAt[i])
			replies[i] = reply
			delete(waiting, seq)
		}
	}
	return replies, context.Cause(ctx)
}

func (p *socketProber) setTTL(ttl int) error {
	if p.source.Is6() {
		return p.conn.IPv6PacketConn().SetHopLimit(ttl)
	}
	return p.conn.IPv4PacketConn().SetTTL(ttl)
}

// sendRequest uses the next sequence number. It reports false if the node has no route.
func (p *socketProber) sendRequest(to netip.Addr) (routed bool, err error) {
	p.seq++
	request := icmp.Message{Type: p.request, Body: &icmp.Echo{ID: p.id, Seq: int(p.seq), Data: make([]byte, payloadSize)}}
	packet, err := request.Marshal(nil)
	if err == nil {
		_, err = p.conn.WriteTo(packet, &net.IPAddr{IP: to.AsSlice()})
	}
	switch errno, _ := errors.AsType[unix.Errno](err); errno {
	case unix.ENETUNREACH, unix.EHOSTUNREACH, unix.EINVAL, unix.EACCES: // no route, or one that discards
		return false, nil
	case unix.ENOBUFS: // lost in a full queue
		return true, nil
	}
	return true, err
}

// receive returns the next answer to any of our requests.
func (p *socketProber) receive() (seq uint16, reply Reply, err error) {
	for {
		n, from, err := p.conn.ReadFrom(p.buffer[:])
		if err != nil {
			return 0, Reply{}, err
		}
		outcome, echo := p.classify(p.buffer[:n])
		// An echo header ends with the identifier and the sequence number (RFC 792).
		if len(echo) < 8 || int(binary.BigEndian.Uint16(echo[4:])) != p.id {
			continue
		}
		sender, _ := netip.AddrFromSlice(from.(*net.IPAddr).IP)
		return binary.BigEndian.Uint16(echo[6:]), Reply{Outcome: outcome, From: sender.Unmap()}, nil
	}
}

// classify returns what an ICMP message says, and the echo that it is about, if any.
func (f family) classify(packet []byte) (outcome Outcome, echo []byte) {
	message, err := icmp.ParseMessage(f.request.Protocol(), packet)
	if err != nil {
		return Silence, nil
	}
	switch body := message.Body.(type) {
	case *icmp.Echo:
		if message.Type == f.reply {
			return Echoed, packet
		}
	case *icmp.TimeExceeded:
		return TTLSpent, quotedEcho(body.Data)
	case *icmp.DstUnreach:
		return NoRoute, quotedEcho(body.Data)
	}
	return Silence, nil
}

// quotedEcho finds the ICMP header in the packet that an error quotes.
func quotedEcho(packet []byte) []byte {
	if len(packet) >= ipv6.HeaderLen && packet[0]>>4 == ipv6.Version && packet[6] == unix.IPPROTO_ICMPV6 {
		return packet[ipv6.HeaderLen:]
	}
	header, err := ipv4.ParseHeader(packet)
	if err != nil || header.Protocol != unix.IPPROTO_ICMP {
		return nil
	}
	return packet[header.Len:]
}
