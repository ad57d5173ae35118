package wire_test

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"emu/emu/internal/process"
	"emu/emu/internal/spec"
	"emu/emu/internal/wire"
	"emu/emu/internal/wire/relay"
	"emu/topo"
)

// silent is a role that holds a slot and answers nobody, as the relay of a lab of state version 1 does.
const silent process.Role = "wiretest-silent"

func init() {
	process.Play(silent, func([]string) int {
		process.Ready(nil)
		time.Sleep(time.Hour)
		return 0
	})
}

// delayed returns a network of one link on the relay, and its delayed end.
func delayed(t *testing.T) (*network, *end) {
	w := newNetwork(t, spec.Relay)
	return w, w.pair(topo.Shaping{Delay: 5 * ms})
}

func TestOnlyDelayJitterAndLossUseTheRelay(t *testing.T) {
	w := newNetwork(t, spec.Relay)
	p, q := w.pair(topo.Shaping{Rate: 100 * mbit}), w.pair(topo.Shaping{})
	if wire.UsesRelay(w.spec()) {
		t.Error("a rate uses the relay")
	}
	q.Shaping.Delay = ms
	w.apply()
	w.transfer(p, p.peer, 1<<20)
	w.checkDelays(q)
	if s := w.stats(); s.Forwarded != 1 || !wire.UsesRelay(w.spec()) {
		t.Errorf("got %+v", s)
	}
	must(t, w.ResetStats(t.Context()))
	if s := w.stats(); s != (wire.Stats{}) {
		t.Errorf("got %+v after a reset", s)
	}
}

func TestALinksOwnLossesAreNotDrops(t *testing.T) {
	w, p := delayed(t)
	p.Shaping.Loss, p.Shaping.Rate, p.Shaping.Queue = 0.5, mbit, 5
	w.apply()
	f := w.flow(p, p.peer)
	f.send(200)
	f.drain()
	f.send(20)
	w.setUp(p.peer, false)
	time.Sleep(2 * p.Shaping.Delay) // so that the frames fall due while the link is down
	w.setUp(p.peer, true)
	w.settle()
	w.flow(p, p.peer).drain()
	if s := w.stats(); s.Dropped != 0 || s.Forwarded == 0 {
		t.Errorf("got %+v", s)
	}
}

func TestRingOverflowIsCounted(t *testing.T) {
	w, p := delayed(t)
	f := w.flow(p, p.peer)
	resume := w.pause()
	f.send(relay.SmallFrames + 100)
	resume()
	eventually(t, "the ring to drain", func() bool { return w.stats().Forwarded == relay.SmallFrames })
	if s := w.stats(); s.Dropped != 100 {
		t.Errorf("got %+v, want 100 dropped", s)
	}
}

func TestLatenessIsCounted(t *testing.T) {
	w, p := delayed(t)
	f := w.flow(p, p.peer)
	resume := w.pause()
	f.send(1)
	const lag = 50 * ms
	time.Sleep(p.Shaping.Delay + lag) // this is the lateness that is to be counted
	resume()
	f.await(1)
	if s := w.stats(); s.Late == 0 || s.MaxLag < lag {
		t.Errorf("got %+v, want a lag of %v", s, lag)
	}
}

func TestLargeAndSmallFramesKeepTheirOrder(t *testing.T) {
	w := newNetwork(t, spec.Relay)
	p := w.link(w.addNode(), w.addNode(), topo.Shaping{Delay: 1})
	p.Shaping.MTU, p.peer.Shaping.MTU = 9000, 9000
	w.apply()
	f := w.flow(p, p.peer)
	resume := w.pause()
	for i := range 100 {
		f.size = 100 + i%3*4000
		f.send(1)
	}
	resume()
	for i, got := range f.await(100) {
		if got.number != i {
			t.Fatalf("arrival %d is %d", i, got.number)
		}
	}
}

func TestAnOverloadedLinkHoldsUpNoOther(t *testing.T) {
	w, p := delayed(t)
	busy := w.link(p.node, p.peer.node, topo.Shaping{Delay: 1})
	w.apply()
	flood, f := w.flow(busy, busy.peer), w.flow(p, p.peer)
	resume := w.pause()
	flood.send(4000)
	f.send(1)
	time.Sleep(p.Shaping.Delay) // so that all are due when the relay goes on
	resume()
	if got, middle := f.await(1)[0], flood.await(2000)[1999]; got.at.After(middle.at) {
		t.Error("the frame waited for the other link's backlog")
	}
}

func TestAKilledProcessIsReplacedAtOnce(t *testing.T) {
	w, p := delayed(t)
	for range 20 {
		must(t, unix.Kill(w.pid(), unix.SIGKILL))
		w.settle()
		w.apply()
		w.checkDelays(p)
	}
}

func TestAnEarlierRelayIsReplaced(t *testing.T) {
	w, p := delayed(t)
	w.endProcess()
	must(t, process.Service{Owner: process.Owner{Mark: w.Mark, Role: silent}, LabDir: w.Dir}.Start())
	old := w.pid()
	w.apply()
	if old == 0 || w.pid() == old {
		t.Errorf("process %d became %d", old, w.pid())
	}
	w.checkDelays(p)
}

func TestACallEndsWithItsContext(t *testing.T) {
	w, _ := delayed(t)
	resume := w.pause()
	defer resume()
	ctx, cancel := context.WithTimeout(t.Context(), 10*ms)
	defer cancel()
	if _, err := w.Stats(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestAnEndedProcessLeavesNoSocket(t *testing.T) {
	w, _ := delayed(t)
	w.endProcess()
	if _, err := os.Stat(filepath.Join(w.Dir, "relay.sock")); !errors.Is(err, fs.ErrNotExist) || w.pid() != 0 {
		t.Errorf("got %v, and process %d", err, w.pid())
	}
	if _, err := w.Stats(t.Context()); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
	w.settle()
}
