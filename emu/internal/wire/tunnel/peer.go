package tunnel

import (
	"net/netip"
	"slices"
	"time"
)

const (
	helloInterval = 200 * time.Millisecond
	// A peer's links lose their carriers after so long a silence, or if it has not been heard in firstPatience.
	silence       = 3 * time.Second
	firstPatience = 20 * time.Second
)

// Peer is another machine, with the ports at each end of the cables that lead there.
type Peer struct {
	Address            netip.AddrPort
	OwnPorts, FarPorts []int
}

// PeerStats tell of the real network between this machine and a peer.
type PeerStats struct {
	// Heard is set while hellos pass both ways.
	Heard bool `json:"heard"`
	// Transit is half the quickest recent round trip.
	Transit   time.Duration `json:"transit"`
	SentBytes uint64        `json:"sent_bytes"`
	// Lost counts the datagrams from the peer that have not come.
	Lost uint64 `json:"lost"`
}

// peer is a Peer at work. The tunnel's lock guards it.
type peer struct {
	Peer
	sealer    sealer
	sentBytes uint64
	// silentAt is when it counts as silent, unless it is heard first.
	silentAt time.Duration
	// session is nil until a datagram has come.
	session *session
}

// session is what is known of one run of a peer's process.
type session struct {
	opener
	// proof is the counter of its first hello that answered one of ours, or 0.
	// What has a lower one may be a recording.
	proof uint64
	clock clock
	// last is its newest hello, which came at heardAt.
	last    hello
	heardAt time.Duration
	// carriers are the peer's, as of its version. This machine has acted on those of
	// version applied, and the peer on ours of version acknowledged.
	carriers                       map[int]bool
	version, applied, acknowledged uint64
}

func (p *peer) isSilent(now time.Duration) bool { return now >= p.silentAt }

func (p *peer) isProven() bool { return p.session != nil && p.session.proof != 0 }

// isSettled reports whether each side has acted on all that the other has to say.
func (p *peer) isSettled(ownVersion uint64) bool {
	if !p.isProven() {
		return false
	}
	s := p.session
	isUnknown := func(port int) bool {
		_, known := s.carriers[port]
		return !known
	}
	return s.acknowledged >= ownVersion && s.applied >= s.version && !slices.ContainsFunc(p.FarPorts, isUnknown)
}

func (p *peer) stats(now time.Duration) PeerStats {
	stats := PeerStats{SentBytes: p.sentBytes}
	if p.isProven() {
		stats.Heard = !p.isSilent(now)
		stats.Transit = p.session.clock.best.roundTrip / 2
		stats.Lost = p.session.lost()
	}
	return stats
}
