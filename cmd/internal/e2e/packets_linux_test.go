package e2e

import (
	"encoding/binary"
	"fmt"
	"net"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// TestBadRoutingPackets has X, whose daemon is dead, send to its neighbour A.
func TestBadRoutingPackets(t *testing.T) {
	be := binary.BigEndian
	for _, c := range []struct {
		protocol, network, group string
		port                     int
		// announce makes a valid packet with 25 routes, numbered from first.
		announce func(first uint32) []byte
	}{
		{"babel", "udp6", "ff02::1:6", 6696, func(first uint32) []byte {
			body := []byte{6, 10, 0, 0, 0, 0, 0, 0, 0, 0, 0, 7, 7, 6, 1, 0, 10, 0, 0, 1} // a router-id and a next hop
			for i := range uint32(25) {
				body = be.AppendUint32(append(body, 8, 14, 1, 0, 32, 0, 0x7f, 0xff, 0, 1, 0, 1), 100<<24+first+i)
			}
			return append(be.AppendUint16([]byte{42, 2}, uint16(len(body))), body...)
		}},
		{"rip", "udp4", "224.0.0.9", 520, func(first uint32) []byte {
			packet := []byte{2, 2, 0, 0}
			for i := range uint32(25) { // so far away that A finds them unreachable, and passes none on
				packet = append(be.AppendUint32(append(packet, 0, 2, 0, 0), 100<<24+first+i), 255, 255, 255, 255, 0, 0, 0, 0, 0, 0, 0, 15)
			}
			return packet
		}},
	} {
		t.Run(c.protocol, func(t *testing.T) {
			l := upText(t, "cost-unit: 0\nrouting: {protocol: "+c.protocol+"}\nlinks: [X A 3, A B]")
			victim := l.node("A").PID
			l.kill("X")
			to := &net.UDPAddr{IP: net.ParseIP(c.group), Port: c.port}
			index := l.device("X", "eth0").Attrs().Index
			socket := func(port int) (conn net.PacketConn) {
				eventually(t, func() (err error) { // until the daemon has let go of the port
					l.within("X", func() error {
						conn, err = net.ListenPacket(c.network, ":"+strconv.Itoa(port))
						return nil
					})
					return err
				})
				t.Cleanup(func() { must(t, conn.Close()) })
				if c.network == "udp4" {
					must(t, ipv4.NewPacketConn(conn).SetMulticastInterface(&net.Interface{Index: index}))
				} else {
					must(t, ipv6.NewPacketConn(conn).SetMulticastInterface(&net.Interface{Index: index}))
				}
				return conn
			}
			send := func(conn net.PacketConn, packet []byte) {
				_, err := conn.WriteTo(packet, to)
				must(t, err)
			}
			proper, valid := socket(c.port), c.announce(0)
			send(socket(0), valid)
			for _, size := range []int{0, 1, 3, 7, len(valid) - 1} {
				send(proper, valid[:size])
			}
			sent := uint32(0)
			eventually(t, func() error {
				for range 500 {
					send(proper, c.announce(sent%(1<<20)))
					sent += 25
				}
				if a := l.node("A"); a.Malformed != 5 || a.OffLink != 1 || a.OverLimit == 0 {
					return fmt.Errorf("after %d routes: %+v", sent, a)
				}
				return nil
			})
			if out := l.emu("status"); l.node("A").PID != victim || !strings.Contains(out, "ignored: 5 malformed, 1 off-link") {
				t.Errorf("A has been restarted, or the counts are not shown:\n%s", out)
			}
			l.wantPath("B A")
		})
	}
}
