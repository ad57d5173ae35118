package relay_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/relay"
	"emu/emu/internal/shape"
	"emu/emu/internal/shape/shapetest"
	"emu/topo"
)

var must = shapetest.Must

func TestMain(m *testing.M) { shapetest.Main(m) }

// delayed returns a network of one link, and its delayed end.
func delayed(t *testing.T) (*shapetest.Network, *shapetest.Port) {
	w := shapetest.New(t, shape.Relay)
	p := w.Link(w.AddNode(), w.AddNode(), topo.Shaping{Delay: 5 * time.Millisecond})
	w.Apply()
	return w, p
}

func checkDelays(t *testing.T, w *shapetest.Network, p *shapetest.Port) {
	t.Helper()
	f := w.Flow(p, p.Peer)
	f.Send(1)
	if took := f.Await(1)[0].Took; took < p.Delay {
		t.Errorf("took %v with a delay of %v", took, p.Delay)
	}
}

func stats(t *testing.T, w *shapetest.Network) relay.Stats {
	t.Helper()
	s, err := relay.ReadStats(t.Context(), w.StateDir)
	must(t, err)
	return s
}

// pause stops the relay, and returns the function that lets it go on.
func pause(t *testing.T, w *shapetest.Network) func() {
	must(t, w.Relay.Process.Signal(syscall.SIGSTOP))
	must(t, unix.Waitid(unix.P_PID, w.Relay.Process.Pid, new(unix.Siginfo), unix.WSTOPPED, nil))
	return func() { must(t, w.Relay.Process.Signal(syscall.SIGCONT)) }
}

func TestALinksOwnLossesAreNotDrops(t *testing.T) {
	w, p := delayed(t)
	p.Loss, p.Rate, p.Queue = 0.5, 1_000_000, 5
	w.Apply()
	f := w.Flow(p, p.Peer)
	f.Send(200)
	f.Drain()
	must(t, p.Peer.Node.Netlink.LinkSetDown(namespace.Device(p.Peer.Index)))
	f.Send(20)
	must(t, p.Peer.Node.Netlink.LinkSetUp(namespace.Device(p.Peer.Index)))
	w.Flow(p, p.Peer).Drain()
	if s := stats(t, w); s.Dropped != 0 || s.Forwarded == 0 {
		t.Errorf("got %+v", s)
	}
}

func TestTapOverflowIsCounted(t *testing.T) {
	w, p := delayed(t)
	f := w.Flow(p, p.Peer)
	resume := pause(t, w)
	f.Send(shape.TapQueue + 100)
	resume()
	shapetest.Eventually(t, "the tap to drain", func() bool { return stats(t, w).Forwarded == shape.TapQueue })
	if s := stats(t, w); s.Dropped != 100 {
		t.Errorf("got %+v, want 100 dropped", s)
	}
}

func TestLatenessIsCounted(t *testing.T) {
	w, p := delayed(t)
	p.Delay = 500 * time.Millisecond
	quick := w.Link(p.Node, p.Peer.Node, topo.Shaping{Delay: 1})
	w.Apply()
	f := w.Flow(p, p.Peer)
	f.Send(1)
	// Both links share a tap, so this shows that the relay holds the first frame.
	checkDelays(t, w, quick)
	resume := pause(t, w)
	const lag = 50 * time.Millisecond
	time.Sleep(p.Delay + lag)
	resume()
	f.Await(1)
	if s := stats(t, w); s.Late == 0 || s.MaxLag < lag {
		t.Errorf("got %+v, want a lag of %v", s, lag)
	}
}

func TestALongQueueDoesNotBlockOtherLinks(t *testing.T) {
	w, p := delayed(t)
	slow := w.Link(p.Node, p.Peer.Node, topo.Shaping{Delay: 1, Rate: 1000, Queue: 10_000})
	w.Apply()
	// More than a socket's buffer takes in a user namespace.
	f := w.Flow(slow, slow.Peer)
	for range 5 {
		f.Send(1000)
		checkDelays(t, w, p)
	}
	if s := stats(t, w); s.Dropped != 0 {
		t.Errorf("got %+v", s)
	}
}

func TestRecreatedThingsAreFoundAgain(t *testing.T) {
	remove := func(t *testing.T, n *shapetest.Node, index int) {
		must(t, n.Netlink.LinkDel(namespace.Device(index)))
	}
	for name, recreate := range map[string]func(*testing.T, *shapetest.Network, *shapetest.Port){
		"veth": func(t *testing.T, w *shapetest.Network, p *shapetest.Port) {
			remove(t, p.Node, p.Index)
			w.Plug(p)
		},
		"tap": func(t *testing.T, _ *shapetest.Network, p *shapetest.Port) {
			remove(t, p.Node, shape.TapFor(p.Shaping).Index)
		},
		"namespace": func(t *testing.T, w *shapetest.Network, p *shapetest.Port) {
			remove(t, p.Node, p.Index)
			w.Recreate(p.Node)
			w.Plug(p)
		},
		"relay": func(t *testing.T, w *shapetest.Network, _ *shapetest.Port) {
			must(t, w.Relay.Process.Kill())
			_ = w.Relay.Wait() // reports the signal
			w.StartRelay()
		},
	} {
		t.Run(name, func(t *testing.T) {
			w, p := delayed(t)
			recreate(t, w, p)
			w.Apply()
			checkDelays(t, w, p)
		})
	}
}

func TestAMissingNamespaceIsSkipped(t *testing.T) {
	w, p := delayed(t)
	c := w.Config()
	c.Nodes = append(c.Nodes, relay.Node{Netns: "shapetest-missing", Ports: p.Node.Settings()})
	must(t, relay.Configure(t.Context(), w.StateDir, c))
	checkDelays(t, w, p)
}

func TestAnotherLabsNamespaceIsRefused(t *testing.T) {
	w, _ := delayed(t)
	c := w.Config()
	c.Mark = "other"
	if err := relay.Configure(t.Context(), w.StateDir, c); err == nil || !strings.Contains(err.Error(), namespace.ErrForeign.Error()) {
		t.Errorf("got %v", err)
	}
}

func TestTooFewDescriptorsAreNamed(t *testing.T) {
	w, p := delayed(t)
	must(t, unix.Prlimit(w.Relay.Process.Pid, unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: 100, Max: 100}, nil))
	c := w.Config()
	for i := range 50 {
		c.Nodes = append(c.Nodes, relay.Node{Netns: fmt.Sprint("shapetest-more", i), Ports: p.Node.Settings()})
	}
	if err := relay.Configure(t.Context(), w.StateDir, c); err == nil || !strings.Contains(err.Error(), "ulimit -n") {
		t.Errorf("got %v", err)
	}
	checkDelays(t, w, p)
}

func TestACallEndsWithItsContext(t *testing.T) {
	w, _ := delayed(t)
	defer pause(t, w)()
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	if _, err := relay.ReadStats(ctx, w.StateDir); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestSIGTERMLeavesNothingBehind(t *testing.T) {
	w, _ := delayed(t)
	must(t, w.Relay.Process.Signal(syscall.SIGTERM))
	must(t, w.Relay.Wait())
	if files, err := os.ReadDir(w.StateDir); err != nil || len(files) > 0 {
		t.Errorf("left %v, %v", files, err)
	}
	if _, err := relay.ReadStats(t.Context(), w.StateDir); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}
