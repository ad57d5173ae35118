package dvd

import (
	"cmp"
	"io"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	"emu/dvd/internal/core"
	"emu/dvd/internal/kernel"
)

const (
	// receiveBatch is how many datagrams may share one recomputation.
	receiveBatch = 512
	// syncDelay lets a burst of link changes end, and healing go first, before
	// the kernel's table is read back.
	syncDelay = 50 * time.Millisecond
	// syncRetry follows a failure; syncPeriod is a net for what no event reports.
	syncRetry  = time.Second
	syncPeriod = 5 * time.Minute
)

// shell joins a protocol core to the kernel. The poller's goroutine and those
// of control connections take turns under mutex, which guards every field.
type shell struct {
	mutex  sync.Mutex
	closed bool
	config Config
	epoch  time.Time
	log    *slog.Logger

	router core.Router
	// persist saves what the router must remember before its packets are sent.
	persist func() error
	out     core.Output

	transport *kernel.Transport
	links     *kernel.Links
	table     *kernel.Table
	poller    *kernel.Poller
	turns     *kernel.Turns // may be nil

	// running holds the interfaces that the router may use. names also keeps
	// those that it could until the last step.
	running map[int]core.Interface
	names   map[int]string

	syncAt, wakeAt core.Time
	// clock is the last time that the router was told, which must not go back.
	clock  core.Time
	hosts  attachments
	strain strain

	events      io.Writer
	pending     []byte // event lines not yet written
	lastProblem string

	traces      io.Writer
	traceUntil  core.Time
	heardVector bool // since the last step, while tracing
}

func (s *shell) now() core.Time { return time.Since(s.epoch) }

func (s *shell) cost(m core.Metric) Cost { return Cost(m) * s.config.unit() }

func (s *shell) metric(c Cost) core.Metric { return core.Metric(c / s.config.unit()) }

func (s *shell) handle(ready kernel.Ready) (more bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if ready&(kernel.LinksReady|kernel.TimerReady) != 0 {
		s.readLinks()
	}
	if ready&kernel.PacketsReady != 0 {
		more = s.readPackets()
	}
	s.pollLinks()
	s.step()
	return more
}

func (s *shell) readLinks() {
	links, routes, err := s.links.Update()
	s.report(err)
	if links {
		s.configure()
	}
	if routes {
		s.syncAt = min(s.syncAt, s.now()+syncDelay)
	}
}

func (s *shell) readPackets() (more bool) {
	now, tracing := s.now(), s.tracing()
	for range receiveBatch {
		d, ok := s.transport.Receive()
		if !ok {
			return false
		}
		s.clock = max(s.clock, now-d.Age)
		s.router.Receive(s.clock, d.Interface, d.From, d.Payload)
		if tracing && s.tracePacket(VectorReceived, d.Interface, d.Payload) {
			s.heardVector = true
		}
	}
	return true
}

// configure tells the router which of its interfaces work, and their addresses.
func (s *shell) configure() {
	byName := make(map[string]*kernel.Link, len(s.links.ByIndex))
	for _, link := range s.links.ByIndex {
		byName[link.Name] = link
	}
	setup := core.Setup{Interval: s.config.Interval, Infinity: s.metric(s.config.infinity()), Unit: int64(s.config.unit())}
	setup.Horizon, _ = s.config.horizon() // checked with the rest
	announce := func(prefixes []netip.Prefix) {
		for _, prefix := range prefixes {
			setup.Origins = append(setup.Origins, core.Origin{Prefix: prefix})
		}
	}
	announce(s.config.Announce)
	was := s.running
	s.running, s.hosts.current = map[int]core.Interface{}, map[netip.Addr]core.Route{}
	for _, wanted := range s.config.Interfaces {
		link := byName[wanted.Name]
		if link == nil {
			continue
		}
		s.names[link.Index] = link.Name
		if !link.Running {
			continue
		}
		i := describe(link, s.metric(wanted.Cost))
		announce(wanted.Announce)
		s.hosts.attach(i, wanted.Host, &setup)
		if s.running[i.Index] = i; len(wanted.Host) == 0 {
			setup.Interfaces = append(setup.Interfaces, i)
		}
		if _, ok := was[i.Index]; !ok {
			s.announce(time.Now(), LinkUp, i.Index)
		}
	}
	for index := range was {
		if _, ok := s.running[index]; !ok {
			s.announce(time.Now(), LinkDown, index)
		}
	}
	s.joinGroup()
	s.clock = s.now()
	s.router.Configure(s.clock, setup)
}

// joinGroup listens on the configured interfaces that exist.
func (s *shell) joinGroup() {
	wanted, present := map[string]bool{}, map[int]bool{}
	for _, i := range s.config.Interfaces {
		wanted[i.Name] = true
	}
	for index, link := range s.links.ByIndex {
		if wanted[link.Name] {
			present[index] = true
		}
	}
	s.report(s.transport.SetInterfaces(present))
}

// describe prefers an IPv4 address on a subnet, which any neighbour can use as
// a next hop, to a /32.
func describe(link *kernel.Link, cost core.Metric) core.Interface {
	i, bits := core.Interface{Index: link.Index, Cost: cost, MTU: link.MTU}, 33
	for _, p := range link.Addresses {
		switch a := p.Addr(); {
		case a.Is4() && p.Bits() < bits:
			if i.IPv4, bits = a, p.Bits(); !p.IsSingleIP() {
				i.Subnet = p.Masked()
			}
		case a.Is6() && a.IsLinkLocalUnicast() && !i.LinkLocal.IsValid():
			i.LinkLocal = a
		}
	}
	return i
}

// step runs the router and carries out its output: routes first, then packets.
func (s *shell) step() {
	began := time.Now()
	now := began.Sub(s.epoch)
	s.clock = now
	s.out.Reset()
	next := s.router.Step(now, &s.out)
	s.out.Routes = s.hosts.merge(s.out.Routes)
	s.report(s.persist())
	if err := s.writeRoutes(); err != nil {
		s.report(err)
		s.syncAt = min(s.syncAt, now+syncDelay)
	}
	if now >= s.syncAt {
		s.syncAt = now + syncPeriod
		if err := s.table.Sync(); err != nil {
			s.report(err)
			s.syncAt = now + syncRetry
		}
	}
	tracing := s.tracing()
	if tracing {
		s.traceRecomputation()
	}
	installed := time.Now()
	s.noteStrain(now)
	s.send(tracing)
	s.record(began, installed)
	if s.poller.Rest(s.strain.rest > 0); s.strain.rest > 0 {
		s.wakeAt = s.strain.restUntil
		s.poller.WakeAfter(s.wakeAt - s.now())
		return
	}
	// A timer that is set too early is left alone: it costs less to wake for
	// nothing now and then than to move it at every packet.
	if next = min(next, s.syncAt, cmp.Or(s.strain.pollAt, core.Never)); next < s.wakeAt || s.wakeAt <= now {
		s.wakeAt = next
		s.poller.WakeAfter(next - s.now())
	}
}

func (s *shell) send(tracing bool) {
	for _, p := range s.out.Packets {
		i := s.running[p.Interface]
		from := i.LinkLocal
		if p.To.Addr().Is4() {
			from = i.IPv4
		}
		// A packet that a full queue or a failing link refuses is a lost packet,
		// which the protocol must survive anyway.
		_ = s.transport.Send(p.Interface, from, p.To, p.Payload)
		if tracing {
			s.tracePacket(UpdateSent, p.Interface, p.Payload)
		}
	}
}

// record writes the step's events. That waits until its packets are on their
// way, so they take the time at which it began and its routes were in force.
func (s *shell) record(began, installed time.Time) {
	for _, n := range s.out.Neighbours {
		if n.Up {
			s.announce(began, NeighbourUp, n.Interface)
		} else {
			s.announce(began, NeighbourDown, n.Interface)
		}
	}
	for _, r := range s.out.Routes {
		e := Event{Micros: installed.UnixMicro(), Kind: Unreachable, Prefix: r.Prefix}
		if r.Metric != core.Unreachable {
			e.Kind, e.Interface, e.Cost = RouteChanged, s.names[r.Interface], s.cost(r.Metric)
		}
		s.pending = e.appendLine(s.pending)
	}
	if len(s.pending) > 0 {
		_, err := s.events.Write(s.pending)
		s.report(err)
		s.pending = s.pending[:0]
		for index := range s.names {
			if s.links.ByIndex[index] == nil {
				delete(s.names, index)
			}
		}
	}
}

// announce notes a change of a link or a neighbour, in the events and the log.
func (s *shell) announce(at time.Time, kind EventKind, index int) {
	e := Event{Micros: at.UnixMicro(), Kind: kind, Interface: s.names[index]}
	s.pending = e.appendLine(s.pending)
	s.log.Info(string(kind), "interface", e.Interface)
}

// report logs a problem, unless it is the same as the last.
func (s *shell) report(err error) {
	if err != nil && err.Error() != s.lastProblem {
		s.lastProblem = err.Error()
		s.log.Warn(s.lastProblem)
	}
}

func (s *shell) leave() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.closed = true
	s.out.Reset()
	s.router.Leave(&s.out)
	s.send(false)
	s.log.Info("stopped")
}
