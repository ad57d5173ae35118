package wire

import (
	"context"
	"encoding/json"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"strconv"
	"sync"

	"golang.org/x/sys/unix"

	"emu/emu/internal/process"
	"emu/emu/internal/wire/carrier"
	"emu/emu/internal/wire/relay"
	"emu/emu/internal/wire/tunnel"
)

func init() {
	process.Play(process.Relay, func(args []string) int {
		if err := run(args[0]); err != nil {
			slog.Error("the wire's process failed", "error", err)
			return 1
		}
		return 0
	})
}

// server is the wire's process. It lives in the wire's namespace.
type server struct {
	carriers *carrier.Watcher
	// tunnel is nil in a lab on one machine.
	tunnel *tunnel.Tunnel
	// fail ends the process.
	fail context.CancelCauseFunc

	// mu guards relay, which is nil until a link needs it.
	mu    sync.Mutex
	relay *relay.Relay
}

// run serves until SIGTERM or SIGINT.
func run(labDir string) error {
	signalled, stop := signal.NotifyContext(context.Background(), unix.SIGTERM, unix.SIGINT)
	defer stop()
	failed, fail := context.WithCancelCause(context.Background())
	defer fail(nil)
	raisePriority()

	s := &server{fail: fail}
	listener, err := s.listen(labDir)
	process.Ready(err)
	if err != nil {
		return err
	}
	defer s.close()
	defer func() { _ = os.Remove(filepath.Join(labDir, socketName)) }() // else it goes with the lab
	defer listener.Close()
	go process.Serve(listener, s.answer)
	go func() { fail(s.carriers.Run()) }()
	if s.tunnel != nil {
		go s.tunnel.Greet(failed)
		go s.tunnel.PassCarriers(failed, s.carriers.SetFarEnds)
	}

	select {
	case <-signalled.Done():
		return nil
	case <-whenRemoved(labDir):
		return nil
	case <-failed.Done():
		return context.Cause(failed)
	}
}

func (s *server) listen(labDir string) (listener *net.UnixListener, err error) {
	s.tunnel, err = openTunnel()
	if err != nil {
		return nil, err
	}
	s.carriers, err = carrier.New(s.tunnel.SetCarrier)
	if err != nil {
		return nil, err
	}
	return process.Listen(labDir, socketName)
}

// openTunnel returns nil unless the process was given an identity and a socket.
func openTunnel() (*tunnel.Tunnel, error) {
	input, err := process.Input()
	if err != nil || len(input) == 0 {
		return nil, err
	}
	var id tunnel.Identity
	if err := json.Unmarshal(input, &id); err != nil {
		return nil, err
	}
	return tunnel.New(process.FileFD, id), nil
}

// close keeps the lock, so that no request touches the closed relay before the process ends.
func (s *server) close() {
	s.mu.Lock()
	if s.relay != nil {
		s.relay.Close()
	}
}

func (s *server) answer(conn *net.UnixConn) {
	var q request
	var r reply
	err := json.NewDecoder(conn).Decode(&q)
	if err == nil {
		r, err = s.do(q)
	}
	if err != nil {
		slog.Error("request failed", "error", err)
		r.Error = err.Error()
	}
	_ = json.NewEncoder(conn).Encode(r) // the client may have given up
}

func (s *server) do(q request) (reply, error) {
	if q.Lanes != nil {
		if s.tunnel != nil {
			s.tunnel.SetPeers(q.Lanes.Peers)
		}
		if err := s.setLanes(q.Lanes.All); err != nil {
			return reply{}, err
		}
	}
	if q.Cables != nil {
		s.carriers.Watch(q.Cables.All)
	}
	if q.Settle {
		if err := s.settle(); err != nil {
			return reply{}, err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.relay == nil {
		return reply{}, nil
	}
	r := reply{Stats: s.relay.Stats(q.Reset), Drops: s.relay.Drops(q.Drops)}
	if s.tunnel != nil {
		r.Tunnel = s.tunnel.Stats()
	}
	return r, nil
}

func (s *server) settle() error {
	if err := s.carriers.Settle(); err != nil {
		return err
	}
	if s.tunnel == nil {
		return nil
	}
	s.tunnel.Settle()
	return s.carriers.Settle()
}

func (s *server) setLanes(lanes []relay.Lane) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.relay == nil {
		if len(lanes) == 0 {
			return nil
		}
		go process.ReserveDescriptors(relay.MostSockets)
		started, err := relay.New(s.tunnel)
		if err != nil {
			return err
		}
		s.relay = started
		go func() { s.fail(started.Run()) }()
	}
	return s.relay.Configure(lanes)
}

// raisePriority asks that the relay run ahead of the traffic it carries, as far
// as that is allowed. Threads inherit it, and any of them may hold up the loop.
func raisePriority() {
	const (
		nice = -15
		// Since Linux 6.12 a short slice lets a waking thread run at once.
		sliceNanoseconds = 100_000
	)
	// Where Linux shares the processors out by session, a thread's priority only
	// ranks it within its own. This process has a session to itself.
	_ = os.WriteFile("/proc/self/autogroup", []byte(strconv.Itoa(nice)), 0)
	threads, _ := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		id, err := strconv.Atoi(thread.Name())
		if err != nil {
			continue
		}
		_ = unix.Setpriority(unix.PRIO_PROCESS, id, nice)
		// The slack stills the Go runtime's monitor thread, which otherwise wakes every
		// 20 µs and takes a third of a quiet relay's time. It does not apply to a timerfd.
		// More would delay carriers on one processor, where that thread lets them have a turn.
		_ = os.WriteFile("/proc/"+thread.Name()+"/timerslack_ns", []byte("1000000"), 0)
		if attr, err := unix.SchedGetAttr(id, 0); err == nil {
			attr.Runtime = sliceNanoseconds
			_ = unix.SchedSetAttr(id, attr, 0)
		}
	}
}
