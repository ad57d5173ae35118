//go:build release

package e2e

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"emu/emu"
)

// cable is what a link is like, as seen from its two nodes.
type cable struct{ carrier, passes bool }

func (l releasedLab) wantCable(a, b string, want cable) {
	l.t.Helper()
	for _, ends := range [][2]string{{a, b}, {b, a}} {
		from, to := ends[0], ends[1]
		look := func() error {
			got := cable{
				carrier: l.device(from, "to-"+to).Attrs().RawFlags&unix.IFF_LOWER_UP != 0,
				passes:  l.broadcastCrosses(from, to),
			}
			if got != want {
				return fmt.Errorf("the link from %s to %s is %+v, want %+v", from, to, got, want)
			}
			return nil
		}
		if want.passes {
			eventually(l.t, look)
		} else if err := look(); err != nil {
			l.t.Error(err)
		}
	}
}

// broadcastCrosses tries one undelayed link, whatever the routes are.
func (l releasedLab) broadcastCrosses(from, to string) bool {
	l.t.Helper()
	sender, receiver := l.socketToward(from, to), l.socketToward(to, from)
	defer sender.Close()
	defer receiver.Close()
	everyone := &net.UDPAddr{IP: net.IPv4bcast, Port: receiver.LocalAddr().(*net.UDPAddr).Port}
	_, err := sender.WriteTo([]byte("hello"), everyone)
	if errors.Is(err, unix.ENETUNREACH) || errors.Is(err, unix.ENETDOWN) || errors.Is(err, unix.ENOBUFS) {
		return false // a lowered interface refuses it, and so may a cut one
	}
	must(l.t, err)
	must(l.t, receiver.SetReadDeadline(time.Now().Add(50*time.Millisecond)))
	_, _, err = receiver.ReadFrom(make([]byte, 16))
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		must(l.t, err)
	}
	return err == nil
}

// socketToward opens a UDP socket that uses only the node's interface to a neighbour.
func (l releasedLab) socketToward(node, neighbour string) (socket *net.UDPConn) {
	l.t.Helper()
	device := l.device(node, "to-"+neighbour).Attrs().Name
	l.within(node, func() (err error) {
		socket, err = net.ListenUDP("udp4", nil)
		return err
	})
	raw, err := socket.SyscallConn()
	must(l.t, err)
	must(l.t, raw.Control(func(fd uintptr) { must(l.t, unix.BindToDevice(int(fd), device)) }))
	return socket
}

// wantRoundTrip fails at once on too short a time. Load can lengthen any one
// ping, so it tries until one shows that the delay is not applied twice.
func (l releasedLab) wantRoundTrip(from, to string, want time.Duration) {
	l.t.Helper()
	eventually(l.t, func() error {
		got := decode[[]emu.Echo](l.t, l.emu("ping", from, to, "--json"))[0].RTT
		err := fmt.Errorf("a ping from %s to %s takes %v, want %v", from, to, got, want)
		if got < want*95/100 {
			l.t.Fatal(err)
		} else if got > want+8*time.Millisecond {
			return err
		}
		return nil
	})
}

// wantRateLimit sends a second's worth of TCP, and allows for the limit's burst.
func (l releasedLab) wantRateLimit(from, to string, bitsPerSecond int) {
	l.t.Helper()
	address := netip.AddrPortFrom(l.node(to).Address, 0).String()
	var listener net.Listener
	l.within(to, func() (err error) {
		listener, err = net.Listen("tcp4", address)
		return err
	})
	defer listener.Close()
	var sender net.Conn
	l.within(from, func() (err error) {
		sender, err = net.DialTimeout("tcp4", listener.Addr().String(), patience)
		return err
	})
	receiver, err := listener.Accept()
	must(l.t, err)
	defer receiver.Close()
	must(l.t, receiver.SetDeadline(time.Now().Add(patience)))

	began, size := time.Now(), bitsPerSecond/8
	go func() {
		defer sender.Close()
		_, _ = sender.Write(make([]byte, size)) // a failure shows as missing bytes
	}()
	_, err = io.ReadFull(receiver, make([]byte, size))
	must(l.t, err)
	if took := time.Since(began); took < 800*time.Millisecond {
		l.t.Errorf("a second's worth of traffic from %s to %s took %v", from, to, took)
	}
}
