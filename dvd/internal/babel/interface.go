package babel

import (
	"net/netip"
	"time"

	"emu/dvd/internal/core"
)

// iface is an entry of the interface table (§3.2.3).
type iface struct {
	core.Interface
	// rank breaks ties between equal routes: the lower wins.
	rank       int
	neighbours []*neighbour

	helloSeqno seqno
	helloAt    core.Time
	helloGap   time.Duration
}

func (r *Router) setInterfaces(wanted []core.Interface) {
	old, oldByIndex := r.interfaces, r.byIndex
	r.interfaces = nil
	r.byIndex = make(map[int]*iface, len(wanted))
	lastRank, reordered := -1, false
	for rank, w := range wanted {
		if !w.LinkLocal.IsValid() {
			continue
		}
		i := oldByIndex[w.Index]
		if i == nil || i.LinkLocal != w.LinkLocal || i.IPv4 != w.IPv4 {
			i = &iface{helloSeqno: seqno(r.random.Uint32())}
		} else {
			reordered = reordered || i.rank < lastRank
			lastRank = i.rank
		}
		if i.Cost != w.Cost {
			r.hurryHellos(i)
		}
		i.Interface = w
		i.rank = rank
		r.interfaces = append(r.interfaces, i)
		r.byIndex[w.Index] = i
	}
	for _, i := range old {
		if r.byIndex[i.Index] != i {
			for _, n := range i.neighbours {
				r.dropNeighbour(n)
			}
		}
	}
	if reordered {
		for _, d := range r.slots {
			if d != nil {
				r.touch(d)
			}
		}
	}
}

// hurryHellos sends a hello now and a few more at growing gaps, so that news
// of a link or its cost survives a lost packet.
func (r *Router) hurryHellos(i *iface) {
	i.helloAt = r.now
	i.helloGap = r.interval / 8
}

// sendHello sends a due hello with an IHU for each neighbour (§3.4), and
// returns when the next is due.
func (r *Router) sendHello(i *iface, out *core.Output) core.Time {
	if r.now < i.helloAt {
		return i.helloAt
	}
	p, to := &r.packet, netip.AddrPortFrom(Group, Port)
	p.reset(i.MTU)
	if r.helloIsRoutine(i) {
		p.markRoutine()
	}
	i.helloSeqno++
	p.hello(i.helloSeqno, r.helloPromise())
	if len(i.neighbours) == 0 {
		p.requestAll() // wakes a neighbour that has not noticed our absence
	}
	for _, n := range i.neighbours {
		if p.full() {
			out.Send(i.Index, to, p.finish())
			p.reset(i.MTU)
		}
		if n.heardHello {
			// Twice the true interval, so that an IHU outlives the silence
			// that a neighbour is allowed.
			p.ihu(n.address, uint16(min(i.Cost, infinity)), 2*r.helloPromise())
		}
	}
	out.Send(i.Index, to, p.finish())

	if i.helloGap < r.interval {
		i.helloAt = r.now + i.helloGap
		i.helloGap *= 2
	} else {
		i.helloAt = r.nextBeat()
	}
	return i.helloAt
}

// helloIsRoutine reports whether the next hello tells nothing new: it is not
// hurried, promises the usual interval, and goes to one established neighbour.
func (r *Router) helloIsRoutine(i *iface) bool {
	return i.helloGap >= r.interval && r.lag.worst == 0 && len(i.neighbours) == 1 && i.neighbours[0].cost != infinity
}

// nextBeat is the next tick of a clock that all interfaces share, so that an
// idle router wakes once an interval. Its phase differs between routers.
func (r *Router) nextBeat() core.Time {
	period := r.interval - r.interval/32
	phase := core.Time(uint64(r.id) % uint64(period))
	return r.now + period - (r.now+phase)%period
}
