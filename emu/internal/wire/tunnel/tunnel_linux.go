package tunnel

import (
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// Identity is a machine's place among those of its lab.
type Identity struct {
	Key  Key `json:"key"`
	Self int `json:"self"`
	// Session is positive, and higher than that of any earlier tunnel of this machine.
	Session uint32 `json:"session"`
}

// Stats count since the tunnel began.
type Stats struct {
	// Rejected datagrams were not sealed with the lab's key, and Replayed ones had come before.
	Rejected uint64            `json:"rejected"`
	Replayed uint64            `json:"replayed"`
	Peers    map[int]PeerStats `json:"peers"`
}

// Tunnel is one machine's end of all tunnels. It is safe for concurrent use.
type Tunnel struct {
	Identity
	start time.Time
	// changed and urgent each hold one wake-up: of the wire, and of [Tunnel.Greet].
	changed, urgent chan struct{}

	// mu guards what follows.
	mu     sync.Mutex
	socket *socket
	peers  map[int]*peer
	// carriers tells, by port, whether this machine's nodes have their ends up. version counts its changes.
	carriers           map[int]bool
	version            uint64
	rejected, replayed uint64
	// message and datagrams are room to put those together in.
	message, datagrams []byte
}

// New returns a tunnel with no peers, on a bound IPv4 UDP socket.
func New(fd int, id Identity) *Tunnel {
	return &Tunnel{
		Identity: id, start: time.Now(), socket: newSocket(fd), peers: map[int]*peer{}, carriers: map[int]bool{},
		changed: make(chan struct{}, 1), urgent: make(chan struct{}, 1),
	}
}

// Start is the zero of the tunnel's times.
func (t *Tunnel) Start() time.Time { return t.start }

// Fd is readable when [Tunnel.Receive] has work.
func (t *Tunnel) Fd() int { return t.socket.fd }

func (t *Tunnel) now() time.Duration { return time.Since(t.start) }

func wake(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// SetPeers says which cables lead to which machines. A peer with none left is kept, for its counters' sake.
func (t *Tunnel) SetPeers(peers map[int]Peer) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for number, p := range t.peers {
		if _, stays := peers[number]; !stays {
			p.OwnPorts, p.FarPorts = nil, nil
		}
	}
	for number, wanted := range peers {
		p := t.peers[number]
		if p == nil {
			p = &peer{sealer: sealer{cipher: t.Key.cipherFor(t.Self, number, t.Session), self: t.Self, session: t.Session}, silentAt: t.now() + firstPatience}
			t.peers[number] = p
		}
		p.Peer = wanted
	}
	wake(t.urgent)
	wake(t.changed)
}

// Send sends a frame that came in by a port at some time.
func (t *Tunnel) Send(to, port int, arrived time.Duration, frame []byte) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	p := t.peers[to]
	if p == nil {
		return unix.EHOSTUNREACH
	}
	t.message = append(t.message[:0], frameMessage)
	t.message = be.AppendUint32(t.message, uint32(port))
	t.message = be.AppendUint64(t.message, uint64(arrived))
	t.message = append(t.message, frame...)
	return t.send(p, t.message)
}

func (t *Tunnel) send(p *peer, message []byte) error {
	t.datagrams = p.sealer.seal(t.datagrams[:0], message)
	p.sentBytes += uint64(len(t.datagrams))
	return t.socket.send(t.datagrams, p.Address)
}

// Frame is one that a peer has sent. Data is valid only while it is being handled.
type Frame struct {
	From, Port int
	// Arrived is when it came in by that port, on this machine's clock.
	Arrived time.Duration
	Data    []byte
}

// Receive takes in a bounded number of datagrams, and reports whether there were any. handle must not use the tunnel.
func (t *Tunnel) Receive(handle func(Frame)) (received bool) {
	const mostRuns = 16
	t.mu.Lock()
	defer t.mu.Unlock()
	for range mostRuns {
		datagrams, ok := t.socket.receive()
		if !ok {
			break
		}
		received = true
		for datagram := range datagrams {
			t.take(datagram, handle)
		}
	}
	return received
}

func (t *Tunnel) take(datagram []byte, handle func(Frame)) {
	p, part := t.open(datagram)
	if p == nil {
		return
	}
	h, s := header(datagram), p.session
	switch message := s.assemble(h.counter(), part); {
	case message == nil:
	case message[0] == helloMessage:
		t.hear(p, h.counter(), message)
	case p.isProven() && len(message) >= frameHeaderSize:
		arrived := time.Duration(be.Uint64(message[5:])) - s.clock.best.ahead
		handle(Frame{From: h.sender(), Port: int(be.Uint32(message[1:])), Arrived: min(arrived, t.now()), Data: message[frameHeaderSize:]})
	}
}

// open decrypts a datagram, and returns its sender and its part. The peer is nil if the datagram does not count.
func (t *Tunnel) open(datagram []byte) (*peer, []byte) {
	if len(datagram) < headerSize {
		t.rejected++
		return nil, nil
	}
	h := header(datagram)
	p := t.peers[h.sender()]
	var s *session
	if p != nil {
		s = p.session
	}
	if s == nil || s.session != h.session() {
		s = &session{opener: opener{cipher: t.Key.cipherFor(h.sender(), t.Self, h.session()), session: h.session()}}
	}
	part, ok := s.open(datagram)
	if !ok {
		t.rejected++
		return nil, nil
	}
	if p == nil {
		return nil, nil // the sender has been told of a cable before this machine has
	}
	isSuperseded := p.session != nil && s.session < p.session.session
	if isSuperseded || h.counter() < s.proof {
		t.replayed++
		return nil, nil
	}
	if isNew := s.record(h.counter()); !isNew {
		t.replayed++
		return nil, nil
	}
	p.session = s
	return p, part
}

// Stats returns the counts.
func (t *Tunnel) Stats() Stats {
	t.mu.Lock()
	defer t.mu.Unlock()
	stats := Stats{Rejected: t.rejected, Replayed: t.replayed, Peers: map[int]PeerStats{}}
	for number, p := range t.peers {
		if len(p.OwnPorts) > 0 {
			stats.Peers[number] = p.stats(t.now())
		}
	}
	return stats
}
