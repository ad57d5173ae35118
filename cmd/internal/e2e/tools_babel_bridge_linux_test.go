//go:build tools

package e2e

import (
	"fmt"
	"strings"
	"testing"
)

func TestToolsBabeldOnABridge(t *testing.T) { testPeerOnABridge(t, startBabeld) }

func TestToolsBIRDOnABridge(t *testing.T) { testPeerOnABridge(t, startBIRD) }

// testPeerOnABridge puts the peer, left and right on one bridge. Behind the peer
// is beyond, and behind left is far. All but the peer run dvd.
func testPeerOnABridge(t *testing.T, start peer) {
	needKernel(t)
	t.Parallel()
	other, left, right := newSpeaker(t, 1), newSpeaker(t, 2), newSpeaker(t, 3)
	far, beyond := newSpeaker(t, 4), newSpeaker(t, 5)
	newSpeaker(t, 6).bridge("wire", 1, other, left, right)
	left.connect(far, "back", 2)
	other.connect(beyond, "back", 3)
	leftDaemon := left.startDVD("wire", "back")
	beyondDaemon := beyond.startDVD("back")
	right.startDVD("wire")
	far.startDVD("back")
	otherDaemon := start(other)

	other.awaitNextHop(left, left)
	other.awaitNextHop(right, right)
	other.awaitNextHop(far, left)
	left.awaitNextHop(right, right)
	left.awaitNextHop(beyond, other)
	right.awaitNextHop(other, other)
	right.awaitNextHop(far, left)
	right.awaitNextHop(beyond, other)
	far.awaitRoutes(right, "back")
	beyond.awaitRoutes(right, "back")
	right.ping(far)
	right.ping(beyond)

	right.wantWithdrawal(beyond, "both dvds follow the peer's retraction", func() {
		beyondDaemon.stop()
		left.awaitRoutes(beyond, "")
	})
	other.wantWithdrawal(far, "the peer and a dvd follow a retraction", func() {
		far.ip("link set back down")
		right.awaitRoutes(far, "")
	})
	other.wantWithdrawal(left, "the peer and a dvd follow a SIGTERM", func() {
		leftDaemon.stop()
		right.awaitRoutes(left, "")
	})
	other.ping(right) // the other neighbour's routes stay

	left.startDVD("wire")
	other.awaitNextHop(left, left)
	right.awaitNextHop(left, left)
	left.awaitNextHop(other, other)
	right.wantWithdrawal(other, "both dvds follow the peer's SIGTERM", func() {
		otherDaemon.stop()
		left.awaitRoutes(other, "")
	})
	left.awaitNextHop(right, right)
	left.ping(right)
	if text := otherDaemon.output(); text != "" {
		t.Errorf("the peer complained:\n%s", text)
	}
}

// bridge makes s a switch between its members, whose interfaces get one name
// and the addresses that connect would give them.
func (s *speaker) bridge(name string, subnet int, members ...*speaker) {
	s.t.Helper()
	s.ip("link add switch up type bridge mcast_snooping 0")
	for _, member := range members {
		s.ip("link add port%d up master switch type veth peer name %s netns %s", member.number, name, member.netns)
		member.raise(name, subnet)
	}
	for _, member := range members {
		member.awaitUp(name)
	}
}

// awaitNextHop waits until the kernel sends both of another's prefixes to a
// neighbour on the bridge.
func (s *speaker) awaitNextHop(to, via *speaker) {
	s.t.Helper()
	nextHops := []string{fmt.Sprintf("via 10.9.1.%d ", via.number), fmt.Sprintf("via fe80::%d ", via.number)}
	for i, family := range []string{"-4", "-6"} {
		eventually(s.t, func() error {
			if out := s.ip("%s route show %s", family, to.prefixes()[i]); !strings.Contains(out, nextHops[i]) {
				return fmt.Errorf("speaker %d routes %s as %q, want %q", s.number, to.prefixes()[i], out, nextHops[i])
			}
			return nil
		})
	}
}
