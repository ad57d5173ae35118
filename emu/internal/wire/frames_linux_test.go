package wire_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/wire"
	"emu/topo"
)

// tap sends and receives whole frames on an end.
type tap struct {
	t  testing.TB
	fd int
}

func (w *network) tap(e *end) tap {
	var fd int
	must(w.t, e.node.Do(func() (err error) {
		fd, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
		return err
	}))
	w.t.Cleanup(func() { _ = unix.Close(fd) })
	timeout := unix.NsecToTimeval(int64(patience))
	must(w.t, errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_AUXDATA, 1),
		unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1),
		unix.SetsockoptTimeval(fd, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &timeout),
		unix.Bind(fd, &unix.SockaddrLinklayer{Ifindex: e.Index, Protocol: nl.Swap16(unix.ETH_P_ALL)}),
	))
	return tap{w.t, fd}
}

// bothWays makes the tap see what its node sends too, as a capture does.
func (k tap) bothWays() tap {
	must(k.t, unix.SetsockoptInt(k.fd, unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 0))
	return k
}

func (k tap) send(frame []byte) {
	k.t.Helper()
	_, err := unix.Write(k.fd, frame)
	must(k.t, err)
}

// receive returns the next frame, with the tag that the kernel took out of it put back.
func (k tap) receive() []byte {
	k.t.Helper()
	frame, control := make([]byte, 1<<16), make([]byte, 64)
	size, _, _, _, err := unix.Recvmsg(k.fd, frame, control, 0)
	for errors.Is(err, unix.EINTR) {
		size, _, _, _, err = unix.Recvmsg(k.fd, frame, control, 0)
	}
	must(k.t, err)
	var about unix.TpacketAuxdata
	_, err = binary.Decode(control[unix.CmsgLen(0):], binary.NativeEndian, &about)
	must(k.t, err)
	if about.Status&unix.TP_STATUS_VLAN_VALID == 0 {
		return frame[:size]
	}
	tag := binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(nil, about.Vlan_tpid), about.Vlan_tci)
	return slices.Concat(frame[:12], tag, frame[12:size])
}

// frameTo returns a frame from an address that is nobody's. The header holds
// any tags and the EtherType, and size bytes follow it.
func frameTo(destination net.HardwareAddr, size int, header ...byte) []byte {
	frame := slices.Concat(destination, []byte{0x02, 0xaa, 0xbb, 0xcc, 0xdd, 0xee}, header)
	for i := range size {
		frame = append(frame, byte(i%251))
	}
	return frame
}

var broadcast = net.HardwareAddr{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}

func TestAnyFramePassesShapedAndUnchanged(t *testing.T) {
	stranger := net.HardwareAddr{2, 1, 2, 3, 4, 5}
	bridges := func(last byte) net.HardwareAddr { return net.HardwareAddr{0x01, 0x80, 0xc2, 0, 0, last} }
	frames := map[string][]byte{
		"foreign":             frameTo(stranger, 1500, 0x88, 0xb5),
		"runt":                frameTo(broadcast, 1, 0x88, 0xb5),
		"tagged":              frameTo(stranger, 50, 0x81, 0, 0xa0, 7, 0x88, 0xb5),
		"priority-tagged":     frameTo(stranger, 50, 0x81, 0, 0, 0, 0x88, 0xb5),
		"full, tagged":        frameTo(stranger, 1500, 0x81, 0, 0, 7, 0x08, 0),
		"full, service tag":   frameTo(stranger, 1500, 0x88, 0xa8, 0, 7, 0x88, 0xb5),
		"double-tagged":       frameTo(stranger, 50, 0x88, 0xa8, 0, 7, 0x81, 0, 0, 9, 0x88, 0xb5),
		"full, double-tagged": frameTo(stranger, 1500, 0x88, 0xa8, 0, 7, 0x81, 0, 0, 9, 0x88, 0xb5),
		"STP":                 frameTo(bridges(0), 35, 0, 38, 0x42, 0x42, 3),
		"LACP":                frameTo(bridges(2), 110, 0x88, 0x09),
		"LLDP":                frameTo(bridges(0x0e), 60, 0x88, 0xcc),
	}
	eachBackend(t, func(t *testing.T, w *network) {
		for _, s := range []topo.Shaping{{}, {Rate: 10 * mbit}, {Delay: 10 * ms}, {Delay: 10 * ms, Jitter: 1, Rate: 10 * mbit}} {
			p := w.pair(s)
			// A packet socket has less room for tags than a bridge or a VLAN interface.
			must(t, p.node.Netlink.LinkSetMTU(p.device(), 1508))
			out, in := w.tap(p), w.tap(p.peer)
			for name, frame := range frames {
				start := time.Now()
				out.send(frame)
				got := in.receive()
				if took := time.Since(start); !bytes.Equal(got, frame) || took < s.Delay-s.Jitter {
					t.Errorf("%s over %q: took %v, with %d of %d bytes: %.24x", name, s, took, len(got), len(frame), got)
				}
			}
		}
	})
}

func TestTheWireSaysNothing(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		for _, s := range []topo.Shaping{{}, {Rate: 10 * mbit}, {Delay: ms}} {
			p := w.pair(s)
			inside := w.inside()
			port, err := inside.Netlink.LinkByIndex(wire.PortIndex(p.Index))
			must(t, err)
			// Even a port with an address must not answer for it.
			bait := net.IP{10, 9, 9, 9}
			must(t, inside.Netlink.AddrAdd(port, &netlink.Addr{IPNet: &net.IPNet{IP: bait, Mask: net.CIDRMask(8, 32)}}))
			question := slices.Concat[[]byte](broadcast, p.MAC, []byte{0x08, 0x06, 0, 1, 0x08, 0, 6, 4, 0, 1}, p.MAC, p.ip(), make([]byte, 6), bait)
			out, in := w.tap(p), w.tap(p.peer)
			out.send(question)
			if got := in.receive(); !bytes.Equal(got, question) {
				t.Errorf("got %x", got)
			}
			must(t, inside.Netlink.AddrDel(port, &netlink.Addr{IPNet: &net.IPNet{IP: bait, Mask: net.CIDRMask(8, 32)}}))

			for e, want := range map[*end]uint64{p: 0, p.peer: 1} {
				link, err := e.node.Netlink.LinkByIndex(e.Index)
				must(t, err)
				if got := link.Attrs().Statistics.RxPackets; got != want {
					t.Errorf("over %q, %s received %d frames, want %d", s, e.Node, got, want)
				}
			}
			addresses, err := inside.Netlink.AddrList(port, netlink.FAMILY_ALL)
			must(t, err)
			if len(addresses) > 0 {
				t.Errorf("the port has %v", addresses)
			}
		}
	})
}

func TestARPPassesAFullQueue(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		for _, delay := range []time.Duration{0, ms} {
			p := w.pair(topo.Shaping{Rate: mbit / 10, Delay: delay, Queue: 100})
			out, in := w.tap(p), w.tap(p.peer)
			for range 200 {
				out.send(frameTo(broadcast, 1500, 0x88, 0xb5))
			}
			arp := frameTo(broadcast, 28, 0x08, 0x06)
			out.send(arp)
			for ahead := 0; !bytes.Equal(in.receive(), arp); ahead++ {
				if ahead == 50 {
					t.Fatal("it waits in the queue, or was dropped")
				}
			}
		}
	})
}
