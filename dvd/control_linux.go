package dvd

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"time"
)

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

func (s *shell) serve(listener net.Listener) {
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			time.Sleep(10 * time.Millisecond) // out of descriptors or memory
			continue
		}
		go func() {
			defer conn.Close()
			var q request
			if conn.SetDeadline(time.Now().Add(controlTimeout)) == nil && json.NewDecoder(conn).Decode(&q) == nil {
				_ = json.NewEncoder(conn).Encode(s.answer(q)) // the client reports a broken exchange
			}
		}()
	}
}

func (s *shell) answer(q request) (r reply) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	switch {
	case s.closed:
		r.Error = "the daemon is stopping"
	case q.Op == opStatus:
		c := s.router.Counters()
		r.Status = Status{Malformed: c.Malformed, OffLink: c.OffLink, OverLimit: c.OverLimit}
		for route := range s.routes {
			r.Status.Digest += Route{Prefix: route.Prefix, Cost: s.cost(route.Metric)}.Digest()
		}
	case q.Op == opRoutes:
		for route := range s.routes {
			r.Routes = append(r.Routes, Route{route.Prefix, s.cost(route.Metric), s.names[route.Interface]})
		}
	case q.Op == opVectors:
		for _, v := range s.router.Vectors() {
			vector := Vector{Interface: s.names[v.Interface], Cost: s.cost(v.Cost)}
			for prefix, metric := range v.Distances {
				vector.Routes = append(vector.Routes, Route{Prefix: prefix, Cost: s.cost(metric)})
			}
			r.Vectors = append(r.Vectors, vector)
		}
	case q.Op == opTrace:
		s.traceUntil = s.now() + traceLease
	case q.Op == opNote:
		s.report(note(s.events, s.log, q.Text))
	case q.Op == opConfigure && q.Config != nil:
		if err := s.reconfigure(*q.Config); err != nil {
			r.Error = err.Error()
		}
	default:
		r.Error = fmt.Sprintf("unknown request %q", q.Op)
	}
	return r
}

func (s *shell) reconfigure(c Config) error {
	if err := c.check(); err != nil {
		return err
	}
	if c.Protocol != s.config.Protocol {
		return errors.New("a change of protocol needs a restart")
	}
	s.config = c
	s.configure()
	s.step()
	return nil
}
