package dvd

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"emu/dvd/internal/babel"
	"emu/dvd/internal/journal"
	"emu/dvd/internal/kernel"
	"emu/dvd/internal/rip"
)

// Run routes until ctx ends, then tells the neighbours and removes its routes.
// It needs CAP_NET_ADMIN.
func (d Daemon) Run(ctx context.Context) (err error) {
	if err := d.Config.check(); err != nil {
		return err
	}
	s := &shell{config: d.Config, epoch: time.Now(), events: io.Discard, names: map[int]string{}}
	logTo := d.Log
	if d.Dir != "" {
		events, err := journal.Append(d.Dir.file(eventsFile))
		if err != nil {
			return err
		}
		defer events.Close()
		traces := journal.Lazy(d.Dir.file(traceFile))
		defer traces.Close()
		s.events, s.traces = events, traces
	}
	if logTo == nil {
		if d.Dir == "" {
			return errors.New("a daemon needs a Log or a Dir")
		}
		log, err := d.Dir.OpenLog()
		if err != nil {
			return err
		}
		defer log.Close()
		logTo = log
	}
	s.log = slog.New(slog.NewTextHandler(logTo, nil))

	// The port comes first: a second daemon must fail before it touches routes.
	group, tag := s.startProtocol(d.Dir)
	if s.transport, err = kernel.Listen(group); err != nil {
		return err
	}
	defer s.transport.Close()
	if d.Config.Protocol == Babel {
		s.transport.SleepThrough(babel.RoutineOffset)
	}
	if s.table, err = kernel.OpenTable(tag); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.table.Close()) }()
	if s.links, err = kernel.WatchLinks(s.table); err != nil {
		return err
	}
	defer s.links.Close()
	if d.Turns != "" {
		if s.turns, err = kernel.OpenTurns(d.Turns); err != nil {
			return err
		}
		defer s.turns.Close()
	}
	if s.poller, err = kernel.NewPoller(s.transport, s.links); err != nil {
		return err
	}
	defer s.poller.Close()

	s.log.Info("started", "protocol", d.Config.Protocol, "interval", d.Config.Interval, "interfaces", len(d.Config.Interfaces))
	var listener net.Listener
	if d.Dir != "" {
		if listener, err = d.Dir.listen(); err != nil {
			return err
		}
		defer listener.Close()
	}
	s.joinGroup() // or the hello of a neighbour that is let go first would be lost
	if d.Ready != nil {
		d.Ready()
	}
	s.configure()
	s.step()
	defer s.leave()
	if listener != nil {
		go s.serve(listener)
	}
	defer context.AfterFunc(ctx, s.poller.Interrupt)()
	return s.poller.Run(s.handle)
}

// startProtocol makes the core, and returns its multicast group and the tag
// of its kernel routes.
func (s *shell) startProtocol(dir Dir) (group netip.AddrPort, tag uint8) {
	if s.config.Protocol == RIP {
		s.router, s.persist = rip.New(rand.Uint64()), func() error { return nil }
		return netip.AddrPortFrom(rip.Group, rip.Port), unix.RTPROT_RIP
	}
	router := babel.New(dir.loadIdentity())
	var saved babel.Identity
	s.router, s.persist = router, func() error {
		if id := router.Identity(); dir != "" && id != saved {
			saved = id
			return dir.saveIdentity(id)
		}
		return nil
	}
	return netip.AddrPortFrom(babel.Group, babel.Port), unix.RTPROT_BABEL
}
