package cluster

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"emu/emu/internal/traffic"
)

// The sessions that stand for a socket in a node.

type socketRequest struct {
	Node               int
	Transport, Address string
}

// Listen is refused, since connections would have to come back from the node's machine.
func (m *Machine) Listen(context.Context, int, string, string) (net.Listener, error) {
	return nil, errors.New("this program cannot listen in a node on another machine; run the server there, with a command")
}

var dialCall = session[socketRequest, nothing]("dial", func(ctx context.Context, p *part, q socketRequest, s *stream) error {
	const patience = 2 * time.Minute // about the kernel's own
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	conn, err := p.Dial(ctx, q.Node, q.Transport, q.Address)
	if err != nil {
		return err
	}
	err = sendReply(s, nothing{})
	splice(conn.(traffic.Stream), s) // even after a failure, since it closes conn
	return err
})

// splice carries bytes both ways, and each direction's end, until both have ended or one fails. It closes conn.
func splice(conn traffic.Stream, s *stream) {
	defer conn.Close()
	sent := make(chan struct{})
	go func() {
		defer close(sent)
		_, err := io.Copy(writerFunc(func(data []byte) error { return send(s, chunk{data}) }), conn)
		if err == nil {
			err = send(s, chunk{})
		}
		if err != nil {
			s.close()
		}
	}()
	for {
		piece, err := receive[chunk](s)
		if err != nil {
			return
		}
		if piece.Data == nil {
			_ = conn.CloseWrite() // if it has gone, the copy ends too
			<-sent
			return
		}
		if _, err := conn.Write(piece.Data); err != nil {
			return
		}
	}
}

// Dial makes TCP connections only. What it returns is a local socket that leads to the real one.
func (m *Machine) Dial(ctx context.Context, node int, transport, address string) (net.Conn, error) {
	if !strings.HasPrefix(transport, "tcp") {
		return nil, fmt.Errorf("a node on another machine dials only TCP, not %s; for UDP use ListenPacket", transport)
	}
	r, _, err := openAt(ctx, m, node, dialCall, socketRequest{node, transport, address})
	if f, ok := errors.AsType[*failure](err); ok && f.Errno != 0 {
		return nil, &net.OpError{Op: "dial", Net: transport, Err: f.Errno}
	} else if errors.Is(err, context.DeadlineExceeded) {
		return nil, &net.OpError{Op: "dial", Net: transport, Err: err}
	} else if err != nil {
		return nil, err
	}
	near, far, err := connectedPair()
	if err != nil {
		r.Close()
		return nil, err
	}
	go func() {
		defer r.Close()
		splice(far.(traffic.Stream), r.stream)
	}()
	return near, nil
}

func connectedPair() (a, b net.Conn, err error) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, nil, err
	}
	first, second := os.NewFile(uintptr(pair[0]), "near"), os.NewFile(uintptr(pair[1]), "far")
	defer first.Close()
	defer second.Close()
	a, err = net.FileConn(first)
	if err != nil {
		return nil, nil, err
	}
	b, err = net.FileConn(second)
	if err != nil {
		return nil, nil, errors.Join(err, a.Close())
	}
	return a, b, nil
}

// datagram is one to send or one received. To the agent, one with a TTL only sets that.
type datagram struct {
	Peer netip.AddrPort `json:"peer,omitzero"`
	Data []byte         `json:"data,omitempty"`
	TTL  int            `json:"ttl,omitzero"`
}

var listenPacketCall = session[socketRequest, netip.AddrPort]("listen-packet", func(ctx context.Context, p *part, q socketRequest, s *stream) error {
	opened, err := p.ListenPacket(ctx, q.Node, q.Transport, q.Address)
	if err != nil {
		return err
	}
	defer opened.Close()
	conn := opened.(*net.UDPConn)
	if err := sendReply(s, conn.LocalAddr().(*net.UDPAddr).AddrPort()); err != nil {
		return err
	}
	go func() {
		buffer := make([]byte, 1<<16)
		for {
			size, peer, err := conn.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			if err := send(s, datagram{Peer: peer, Data: buffer[:size]}); err != nil {
				return
			}
		}
	}()
	for {
		d, err := receive[datagram](s)
		switch {
		case err != nil:
			return nil
		case d.TTL != 0:
			_ = traffic.SetTTL(conn, d.TTL) // its caller has checked the range
		default:
			_, _ = conn.WriteToUDPAddrPort(d.Data, d.Peer) // one that has no route is lost
		}
	}
})

// ListenPacket opens UDP sockets only. A datagram that the node cannot send is lost, with no error.
func (m *Machine) ListenPacket(ctx context.Context, node int, transport, address string) (net.PacketConn, error) {
	if !strings.HasPrefix(transport, "udp") {
		return nil, fmt.Errorf("a node on another machine has only UDP sockets, not %s", transport)
	}
	r, local, err := openAt(ctx, m, node, listenPacketCall, socketRequest{node, transport, address})
	if err != nil {
		return nil, err
	}
	return &remotePacketConn{Conn: r.conn.(net.Conn), session: r, local: local, lines: bufio.NewReader(io.MultiReader(r.decoder.Buffered(), r.conn))}, nil
}

// remotePacketConn has the deadlines of its stream.
type remotePacketConn struct {
	net.Conn
	session remoteSession
	local   netip.AddrPort

	// reading guards the rest. A decoder would not outlast a deadline, so datagrams are read as lines.
	reading sync.Mutex
	lines   *bufio.Reader
	partial []byte
}

func (c *remotePacketConn) LocalAddr() net.Addr { return net.UDPAddrFromAddrPort(c.local) }

func (c *remotePacketConn) SetTTL(ttl int) error {
	return c.session.explain(send(c.session.stream, datagram{TTL: ttl}))
}

func (c *remotePacketConn) WriteTo(data []byte, to net.Addr) (int, error) {
	peer, err := netip.ParseAddrPort(to.String())
	if err != nil {
		return 0, err
	}
	return len(data), c.session.explain(send(c.session.stream, datagram{Peer: peer, Data: data}))
}

func (c *remotePacketConn) ReadFrom(buffer []byte) (int, net.Addr, error) {
	c.reading.Lock()
	defer c.reading.Unlock()
	for len(bytes.TrimSpace(c.partial)) == 0 || !bytes.HasSuffix(c.partial, []byte("\n")) {
		more, err := c.lines.ReadBytes('\n')
		c.partial = append(c.partial, more...)
		if err != nil {
			return 0, nil, err
		}
	}
	var d datagram
	err := json.Unmarshal(c.partial, &d)
	c.partial = c.partial[:0]
	return copy(buffer, d.Data), net.UDPAddrFromAddrPort(d.Peer), err
}
