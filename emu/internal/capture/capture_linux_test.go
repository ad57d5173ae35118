package capture

import (
	"bytes"
	"context"
	"errors"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/containernetworking/plugins/pkg/utils/sysctl"
	"github.com/google/go-cmp/cmp"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// pair is a silent veth pair in a namespace of its own.
type pair struct {
	*namespace.Namespace
	near, far Interface
}

func newPair(t *testing.T) pair {
	t.Helper()
	if os.Getenv("EMU_KERNEL_TESTS") != "1" {
		t.Skip("needs the kernel: run make test")
	}
	must(t, namespace.Prepare())
	must(t, namespace.Create(t.Name(), "mark", "", func() error {
		_, err := sysctl.Sysctl("net/ipv6/conf/default/disable_ipv6", "1")
		return errors.Join(err, netlink.LinkAdd(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: "near"}, PeerName: "far"}))
	}))
	n, err := namespace.Open(t.Name(), "mark")
	must(t, err)
	t.Cleanup(func() {
		n.Close()
		must(t, namespace.Remove(t.Name(), "mark"))
	})
	raise := func(name string) Interface {
		link, err := n.Netlink.LinkByName(name)
		must(t, err)
		must(t, n.Netlink.LinkSetUp(link))
		return Interface{Index: link.Attrs().Index, Name: name}
	}
	return pair{n, raise("near"), raise("far")}
}

// send sends frames from the near end. It bypasses the qdisc, which Linux switches on a moment after the link.
func (p pair) send(t *testing.T, frames [][]byte) {
	t.Helper()
	must(t, p.Do(func() error {
		fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
		if err != nil {
			return err
		}
		defer unix.Close(fd)
		err = unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_QDISC_BYPASS, 1)
		for _, frame := range frames {
			err = errors.Join(err, unix.Sendto(fd, frame, 0, &unix.SockaddrLinklayer{Ifindex: p.near.Index}))
		}
		return err
	}))
}

func testFrame(tags ...byte) []byte {
	addresses := []byte{2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1}
	experimentalType := []byte{0x88, 0xb5}
	return slices.Concat(addresses, tags, experimentalType, bytes.Repeat([]byte("payload"), 9))
}

var taggedFrames = [][]byte{
	testFrame(),
	testFrame(0x81, 0x00, 0xa0, 0x07),                         // VLAN 7, priority 5
	testFrame(0x81, 0x00, 0x00, 0x00),                         // a tag of all zeros
	testFrame(0x88, 0xa8, 0x00, 0x64, 0x81, 0x00, 0x00, 0x07), // 802.1ad around 802.1Q
	testFrame(),
}

// framesIn reads a pcapng file.
func framesIn(t *testing.T, file []byte) (frames [][]byte) {
	t.Helper()
	for ; len(file) > 0; file = file[order.Uint32(file[4:]):] {
		if order.Uint32(file) != packetBlock {
			continue
		}
		kept, size := order.Uint32(file[20:]), order.Uint32(file[24:])
		if kept != size {
			t.Errorf("%d bytes were kept of a frame of %d", kept, size)
		}
		frames = append(frames, file[28:28+kept])
	}
	return frames
}

// recordFar returns the frames that a capture at the far end holds after frames were sent.
func (p pair) recordFar(t *testing.T, frames [][]byte) [][]byte {
	t.Helper()
	var file bytes.Buffer
	recorder, err := Open(p.Namespace, []Interface{p.far}, &file)
	must(t, err)
	defer recorder.Close()
	p.send(t, frames)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	counts, err := recorder.Run(ctx, len(frames))
	if err != nil || counts != (Counts{Written: len(frames)}) {
		t.Errorf("the capture gave %+v, %v", counts, err)
	}
	return framesIn(t, file.Bytes())
}

func TestReceivedFramesKeepTheirVLANTags(t *testing.T) {
	if diff := cmp.Diff(taggedFrames, newPair(t).recordFar(t, taggedFrames)); diff != "" {
		t.Errorf("sent and recorded differ:\n%s", diff)
	}
}

func TestFramesFromBeforeTheEndAreWritten(t *testing.T) {
	p := newPair(t)
	var file bytes.Buffer
	recorder, err := Open(p.Namespace, []Interface{p.far}, &file)
	must(t, err)
	defer recorder.Close()
	// The second capture shows that the frames have arrived.
	p.recordFar(t, taggedFrames)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = recorder.Run(ctx, 0)
	must(t, err)
	if got := len(framesIn(t, file.Bytes())); got != len(taggedFrames) {
		t.Errorf("%d of %d frames were written", got, len(taggedFrames))
	}
}
