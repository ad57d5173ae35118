package rip

import (
	"iter"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"emu/dvd/internal/classic"
	"emu/dvd/internal/core"
)

// Router is a RIP speaker. It implements core.Router.
type Router struct {
	table     classic.Router
	memory    Memory
	multipath bool
	prefer    core.Preference
	interval  time.Duration
	infinity  classic.Distance
	unit      int64
	random    *rand.Rand
	now       core.Time
	lag       core.Lag
	counters  core.Counters

	interfaces []*iface // in order of preference
	byIndex    map[int]*iface
	// neighbours maps each of the table's neighbours to RIP's record of it.
	neighbours map[*classic.Neighbour]*neighbour

	slots        map[netip.Prefix]int
	destinations []destination // by slot
	freeSlots    []int
	touched      []int
	touchedAll   bool
	// changed lists the slots that the next triggered update carries.
	changed []int
	// worsened is set if the next triggered update must ask for alternatives.
	worsened bool

	updateAt, triggerAt, sweepAt core.Time
	// updates counts the periodic updates so far.
	updates int

	neighbourChanges []core.NeighbourChange
	entries          []entry
	packet           []byte
}

type iface struct {
	core.Interface
	neighbours []*neighbour
	// greeted is set once it has asked for its neighbours' tables and sent its own.
	greeted bool
	outbox  outbox
}

// New returns a router that must be configured before its first Step. The seed
// spreads its timers.
func New(seed uint64, memory Memory) *Router {
	return &Router{
		memory:     memory,
		random:     rand.New(rand.NewPCG(seed, 0)),
		byIndex:    map[int]*iface{},
		neighbours: map[*classic.Neighbour]*neighbour{},
		slots:      map[netip.Prefix]int{},
		sweepAt:    core.Never,
	}
}

// Configure implements core.Router.
func (r *Router) Configure(now core.Time, setup core.Setup) {
	r.now = now
	r.touchedAll = true
	infinity, unit := classic.Distance(setup.Infinity), max(setup.Unit, 1)
	if r.interval != setup.Interval || r.table.Horizon != setup.Horizon || r.infinity != infinity || r.unit != unit {
		r.rescale(unit)
		r.interval = setup.Interval
		r.table.Horizon = setup.Horizon
		r.infinity = infinity
		r.updateAt = now
		for _, n := range r.neighbours {
			n.boundUntil = min(n.boundUntil, now) // its timers were for the old interval
		}
	}
	r.multipath = setup.Multipath
	r.prefer = setup.Prefer
	r.setInterfaces(setup.Interfaces)
	r.setOrigins(setup.Origins)
}

func (r *Router) setInterfaces(interfaces []core.Interface) {
	old, oldByIndex := r.interfaces, r.byIndex
	r.interfaces = nil
	r.byIndex = map[int]*iface{}
	for _, wanted := range interfaces {
		if !wanted.IPv4.IsValid() {
			continue
		}
		i := oldByIndex[wanted.Index]
		if i == nil || i.IPv4 != wanted.IPv4 {
			i = &iface{}
		}
		i.Interface = wanted
		r.interfaces = append(r.interfaces, i)
		r.byIndex[i.Index] = i
	}
	for _, i := range old {
		if r.byIndex[i.Index] != i {
			r.dropNeighbours(i, func(*neighbour) bool { return true })
		}
	}
	r.rankNeighbours()
}

func (r *Router) setOrigins(origins []core.Origin) {
	r.table.Own = classic.Vector{}
	for _, o := range origins {
		if o.Prefix.Addr().Is4() {
			slot := r.slot(o.Prefix)
			r.table.Own.Set(slot, min(classic.Distance(o.Metric), r.table.Own.Get(slot)))
		}
	}
}

// rescale restates stored vectors in a new unit, so that a first fractional
// cost does not make every old distance look short.
func (r *Router) rescale(unit int64) {
	for n := range r.neighbours {
		for slot := range r.destinations {
			if d := n.Get(slot); d != classic.Infinite {
				n.Set(slot, d*classic.Distance(r.unit)/classic.Distance(unit))
			}
		}
	}
	r.unit = unit
}

// Receive implements core.Router.
func (r *Router) Receive(now core.Time, index int, from netip.AddrPort, payload []byte) {
	r.now = now
	i := r.byIndex[index]
	if i == nil {
		return // in flight when the interface went down
	}
	c, entries, err := decode(r.entries[:0], payload)
	switch {
	case err != nil:
		r.counters.Malformed++
	case !i.admits(from.Addr()) || c == response && from.Port() != Port: // §3.9.2
		r.counters.OffLink++
	case r.isOwnOnLAN(i, from.Addr()): // ignored, and not counted
	case isEcho(entries) && from.Port() == Port:
		r.receiveEcho(i, c, from, entries)
	case c == request:
		r.receiveRequest(i, from, entries)
	default:
		r.entries = entries
		r.receiveResponse(i, from.Addr(), entries)
	}
}

// isOwnOnLAN reports whether a packet came from another of our interfaces on the same LAN (§3.9.2).
func (r *Router) isOwnOnLAN(i *iface, sender netip.Addr) bool {
	return i.LAN && slices.ContainsFunc(r.interfaces, func(own *iface) bool { return own.IPv4 == sender })
}

// admits reports whether an address can be a neighbour's. On an unnumbered
// link, any other router's can.
func (i *iface) admits(a netip.Addr) bool {
	return a.Is4() && a != i.IPv4 && a.IsGlobalUnicast() && (!i.Subnet.IsValid() || i.Subnet.Contains(a))
}

// Step implements core.Router.
func (r *Router) Step(now core.Time, out *core.Output) core.Time {
	r.now = now
	r.lag.Note(now, r.interval)
	next := core.Never
	for _, i := range r.interfaces {
		r.dropNeighbours(i, func(n *neighbour) bool { return now >= r.lenient(n.expires) })
		for _, n := range i.neighbours {
			nextEcho := r.checkHearing(out, n)
			next = min(next, r.lenient(n.expires), nextEcho)
		}
	}
	if now >= r.sweepAt {
		r.sweep()
	}
	r.recompute(out)
	nextUpdate := r.advertise(out)
	out.Neighbours = append(out.Neighbours, r.neighbourChanges...)
	r.neighbourChanges = r.neighbourChanges[:0]
	r.lag.Due = min(next, nextUpdate, r.sweepAt)
	return r.lag.Due
}

// Counters implements core.Router.
func (r *Router) Counters() core.Counters { return r.counters }

// Routes implements core.Router.
func (r *Router) Routes() iter.Seq[core.Route] {
	return func(yield func(core.Route) bool) {
		for _, d := range r.destinations {
			if d.installed.Interface == 0 {
				continue
			}
			if !yield(d.installed) {
				return
			}
		}
	}
}

// Vectors implements core.Router.
func (r *Router) Vectors() []core.Vector {
	var vectors []core.Vector
	for _, stored := range r.table.Neighbours {
		n := r.neighbours[stored]
		v := core.Vector{Interface: n.iface.Index, Neighbour: n.address, Cost: n.iface.Cost, Distances: map[netip.Prefix]core.Metric{}}
		for prefix, slot := range r.slots {
			if d := n.Get(slot); d != classic.Infinite {
				v.Distances[prefix] = core.Metric(d)
			}
		}
		vectors = append(vectors, v)
	}
	return vectors
}

// Announced implements core.Router.
func (r *Router) Announced(payload []byte) (announced []core.Origin) {
	c, entries, _ := decode(nil, payload)
	for _, e := range entries {
		if c == response && e.usable() {
			distance := min(r.distance(e.metric), classic.Distance(core.Unreachable))
			announced = append(announced, core.Origin{Prefix: e.prefix, Metric: core.Metric(distance)})
		}
	}
	return announced
}
