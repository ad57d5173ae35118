package loop

import (
	"iter"
	"math/rand/v2"
	"time"

	"emu/dvd/internal/core"
)

const (
	// receiveBatch is how many datagrams may share one recomputation.
	receiveBatch = 512
	// syncDelay lets a burst of link changes end, and healing go first, before
	// the kernel's table is read back.
	syncDelay = 50 * time.Millisecond
	// syncRetry follows a sync that failed.
	syncRetry = time.Second
	// syncPeriod bounds how long damage that no notification reports can last.
	syncPeriod = 5 * time.Minute
	// syncSpread keeps routers that recover together from straining each other again.
	// Where tables are long there are also many routers, so it grows by spreadPerRoute.
	syncSpread     = 5 * time.Second
	spreadPerRoute = 20 * time.Millisecond
)

// Protocol is a protocol core, and the way to save it.
type Protocol struct {
	core.Router
	// Save, if set, stores what the core must remember across a restart. It is
	// called before each step's packets are sent.
	Save func() error
}

// Router joins a protocol core to one namespace's kernel. Once it is in a loop,
// call its methods only within [Loop.Do].
type Router struct {
	protocol Protocol
	config   Config
	kernel   Kernel
	observer Observer

	loop *Loop
	// position is its place in loop.deadlines, and ready its input not yet handled.
	position int
	ready    Source

	states   states
	learning learning
	// wakeOn and subscribed are what the kernel was last told of the states.
	wakeOn     Source
	subscribed bool
	// turnsTaken is the machine's count at the last poll of the links.
	turnsTaken uint32

	// running holds the configured interfaces that are up, by index.
	running map[int]core.Interface
	// names also keeps a deleted interface until its last events are reported.
	names map[int]string
	// joined holds each interface's AddressedAt as of when it joined the group.
	joined map[int]uint32
	hosts  hostRoutes
	// reconfigured is set from a configure until the end of the next step.
	reconfigured bool

	// clock is the last time that the core was told, which must not go back.
	clock  core.Time
	wakeAt core.Time
	syncAt core.Time
	// out is the loop's, and holds this router's output only during its step.
	out *core.Output

	traceUntil core.Time
	// tracedVector is set if a received vector was traced since the last step.
	tracedVector bool
}

// NewRouter returns a router that is listening, so that it misses nothing from
// neighbours that start first. It sends nothing until it is added to a loop.
func NewRouter(protocol Protocol, config Config, kernel Kernel, observer Observer) *Router {
	r := &Router{
		protocol: protocol, config: config, kernel: kernel, observer: observer,
		wakeOn: Packets, subscribed: true, names: map[int]string{}, wakeAt: core.Never,
	}
	r.states.sharesLoop = kernel.Shared
	r.joinGroup()
	return r
}

// Configure replaces the configuration, and acts on it at once.
func (r *Router) Configure(config Config) {
	r.readPackets() // or a hello that has waited would be dated from now
	r.config = config
	r.configure()
	r.step()
}

// Routes yields all the routes that the router forwards by, in no order.
func (r *Router) Routes() iter.Seq[core.Route] {
	return func(yield func(core.Route) bool) {
		for route := range r.protocol.Routes() {
			if !yield(route) {
				return
			}
		}
		for _, route := range r.hosts.written {
			if !yield(route) {
				return
			}
		}
	}
}

func (r *Router) countRoutes() (count int) {
	for range r.Routes() {
		count++
	}
	return count
}

// Vectors returns what each neighbour last advertised.
func (r *Router) Vectors() []core.Vector { return r.protocol.Vectors() }

// Counters counts the input that had no effect.
func (r *Router) Counters() core.Counters { return r.protocol.Counters() }

// InterfaceName returns the name of a route's or a vector's interface.
func (r *Router) InterfaceName(index int) string { return r.names[index] }

// handle takes in what woke the router, and steps it once. It reports whether
// datagrams may be left in the socket.
func (r *Router) handle(ready Source) (backlog bool) {
	wasListening := r.states.attention == listening
	r.states.woke(ready, r.kernel.Watch.HasBell())
	// The bell is armed before the socket is read, so no datagram escapes both.
	r.applyStates()
	if ready&(LinkChanges|timer) != 0 {
		r.readLinks()
	}
	// Only a router that has listened throughout is told of every datagram.
	if ready&Packets != 0 || !wasListening || r.states.attention != listening {
		backlog = r.readPackets()
	}
	if r.states.load != calm {
		r.pollLinks()
	}
	r.step()
	return backlog
}

// applyStates tells the kernel of any change that the states call for.
func (r *Router) applyStates() {
	if source := r.states.wakeSource(); source != r.wakeOn {
		r.wakeOn = source
		r.kernel.Watch.WakeOn(source)
	}
	if subscribe := r.states.load == calm; subscribe != r.subscribed {
		r.subscribed = subscribe
		r.report(r.kernel.Links.Subscribe(subscribe))
	}
}

func (r *Router) readLinks() {
	changes, err := r.kernel.Links.Update()
	r.report(err)
	if changes.Links {
		r.configure()
	}
	if changes.Routes {
		r.syncBy(r.loop.now() + syncDelay)
	}
}

// pollLinks stands in for the subscription that a strained router has given up.
func (r *Router) pollLinks() {
	now := r.loop.now()
	if now < r.states.nextPoll() {
		return
	}
	othersAreWriting := r.pollTurns()
	r.states.polled(now, othersAreWriting)
	r.applyStates()
	if r.states.load == calm {
		// Changes to the routes went unreported while there was no subscription.
		spread := max(syncSpread, spreadPerRoute*time.Duration(r.countRoutes()))
		r.syncBy(now + rand.N(spread))
	}
	r.kernel.Links.Expire()
	r.readLinks()
}

// pollTurns reads the machine's count of turns, and reports whether any strained
// router has written routes since the last call.
func (r *Router) pollTurns() bool {
	if r.kernel.Turns == nil {
		return false
	}
	before := r.turnsTaken
	r.turnsTaken = r.kernel.Turns.Taken()
	return r.turnsTaken != before
}

func (r *Router) readPackets() (backlog bool) {
	now := r.loop.now()
	for range receiveBatch {
		d, ok := r.kernel.Socket.Receive()
		if !ok {
			return false
		}
		r.states.received(d)
		r.clock = max(r.clock, now-d.Age)
		r.protocol.Receive(r.clock, d.Interface, d.From, d.Payload)
		if now < r.traceUntil {
			r.traceReceived(d)
		}
	}
	return true
}

// step runs the core and carries out its output. Routes go before packets,
// because loop freedom holds only for installed routes. Events go last, so that
// they delay neither.
func (r *Router) step() {
	began := r.loop.poller.Now()
	now := began.Sub(r.loop.epoch)
	r.clock = now
	r.out.Reset()
	next := r.protocol.Step(now, r.out)
	r.out.Routes = r.hosts.merge(r.out.Routes)
	if r.learning.active() {
		r.states.learning(now, r.learning.period)
		r.learn(now)
	}
	if r.protocol.Save != nil {
		r.report(r.protocol.Save())
	}

	r.writeRoutes(now)
	if now >= r.syncAt {
		r.syncRoutes(now)
	}
	installed := r.loop.poller.Now()
	installedAt := installed.Sub(r.loop.epoch)
	due := min(now, r.wakeAt)
	r.states.stepped(installedAt, installedAt-due, r.out)
	r.applyStates()

	tracing := now < r.traceUntil
	if tracing {
		r.traceRecomputation()
	}
	r.send()
	if tracing {
		r.traceSent()
	}
	r.reportStep(began, installed)
	r.schedule(now, next)
}

func (r *Router) writeRoutes(now core.Time) {
	if len(r.out.Routes) == 0 {
		return
	}
	if r.kernel.Turns != nil && r.states.load != calm {
		r.kernel.Turns.Take()
		defer r.kernel.Turns.Yield()
	}
	if err := r.kernel.Table.Apply(r.out.Routes); err != nil {
		r.report(err)
		r.syncBy(now + syncDelay)
	}
}

func (r *Router) syncBy(t core.Time) { r.syncAt = min(r.syncAt, t) }

func (r *Router) syncRoutes(now core.Time) {
	r.syncAt = now + syncPeriod - rand.N(syncPeriod/2) // or routers that began together would read their tables together
	if err := r.kernel.Table.Sync(); err != nil {
		r.report(err)
		r.syncAt = now + syncRetry
	}
}

func (r *Router) send() {
	for _, p := range r.out.Packets {
		i := r.running[p.Interface]
		from := i.LinkLocal
		if p.To.Addr().Is4() {
			from = i.IPv4
		}
		// A packet that a full queue or a failing link refuses is a lost packet,
		// which the protocol must survive anyway.
		_ = r.kernel.Socket.Send(p.Interface, from, p.To, p.Payload)
		time.Sleep(r.out.Gap)
	}
}

// schedule sets wakeAt after a step that began at now, given the core's deadline.
func (r *Router) schedule(now, deadline core.Time) {
	if r.states.attention == resting {
		r.wakeAt = r.states.restUntil
		return
	}
	// A wake-up that is set too early is left alone: it costs less to wake for
	// nothing now and then than to move the timer at every packet.
	next := min(deadline, r.syncAt, r.states.nextPoll(), r.learning.next())
	if next < r.wakeAt || r.wakeAt <= now {
		r.wakeAt = next
	}
}

func (r *Router) leave() {
	r.out.Reset()
	r.protocol.Leave(r.out)
	r.send()
}
