package dvd

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"emu/dvd/internal/loop"
)

// traceLease is how long one call of Dir.Trace keeps the daemon tracing.
const traceLease = 5 * time.Second

func (d Dir) listen() (listener *net.UnixListener, err error) {
	_ = os.Remove(d.file(controlFile)) // a killed daemon leaves it behind
	err = d.withSocketPath(func(path string) error {
		listener, err = net.ListenUnix("unix", &net.UnixAddr{Name: path})
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("listen in %s: %w", d, err)
	}
	listener.SetUnlinkOnClose(false) // its path was only good for the bind
	return listener, nil
}

// controlServer answers the requests of a [Dir] for one router.
type controlServer struct {
	protocol Protocol
	loop     *loop.Loop
	router   *loop.Router
	recorder *recorder
}

func (s *controlServer) serve(listener net.Listener) {
	for {
		conn, err := listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			time.Sleep(10 * time.Millisecond) // out of descriptors or memory
		default:
			go s.exchange(conn)
		}
	}
}

// exchange answers one request. It leaves a broken exchange for the client to report.
func (s *controlServer) exchange(conn net.Conn) {
	defer conn.Close()
	if err := conn.SetDeadline(time.Now().Add(controlTimeout)); err != nil {
		return
	}
	var q request
	if err := json.NewDecoder(conn).Decode(&q); err != nil {
		return
	}
	var r reply
	err := s.loop.Do(s.router, func() { r = s.answer(q) })
	if err != nil {
		r.Error = err.Error()
	}
	_ = json.NewEncoder(conn).Encode(r)
}

func (s *controlServer) answer(q request) (r reply) {
	switch {
	case q.Op == opStatus:
		r.Status = s.status()
	case q.Op == opRoutes:
		r.Routes = s.routes()
	case q.Op == opVectors:
		r.Vectors = s.vectors()
	case q.Op == opTrace:
		s.router.Trace(traceLease)
	case q.Op == opNote:
		if err := note(s.recorder.events, s.recorder.log, q.Text); err != nil {
			s.recorder.Problem(err)
		}
	case q.Op == opConfigure && q.Config != nil:
		if err := s.configure(*q.Config); err != nil {
			r.Error = err.Error()
		}
	default:
		r.Error = fmt.Sprintf("unknown request %q", q.Op)
	}
	return r
}

func (s *controlServer) status() Status {
	c := s.router.Counters()
	status := Status{Malformed: c.Malformed, OffLink: c.OffLink, OverLimit: c.OverLimit}
	for route := range s.router.Routes() {
		status.Digest += Route{Prefix: route.Prefix, Cost: s.recorder.cost(route.Metric)}.Digest()
	}
	return status
}

func (s *controlServer) routes() []Route {
	var routes []Route
	for route := range s.router.Routes() {
		cost := s.recorder.cost(route.Metric)
		for hop := range route.Hops {
			routes = append(routes, Route{Prefix: route.Prefix, Cost: cost, Interface: s.router.InterfaceName(hop.Interface), Neighbour: hop.Address})
		}
	}
	return routes
}

func (s *controlServer) vectors() []Vector {
	var vectors []Vector
	for _, v := range s.router.Vectors() {
		vector := Vector{Interface: s.router.InterfaceName(v.Interface), Neighbour: v.Neighbour, Cost: s.recorder.cost(v.Cost)}
		for prefix, metric := range v.Distances {
			vector.Routes = append(vector.Routes, Route{Prefix: prefix, Cost: s.recorder.cost(metric)})
		}
		vectors = append(vectors, vector)
	}
	return vectors
}

func (s *controlServer) configure(c Config) error {
	if err := c.check(); err != nil {
		return err
	}
	if c.Protocol != s.protocol {
		return errors.New("a change of protocol needs a restart")
	}
	s.recorder.configure(&c)
	s.router.Configure(c.forLoop())
	return nil
}
