package babel

import (
	"time"

	"emu/dvd/internal/core"
)

// lag measures how late a router is run. A lab of a thousand routers can keep
// each waiting for seconds, and its neighbours must not take that for death.
type lag struct {
	// due is the time that the last Step asked for, or 0.
	due core.Time
	// worst is the recent worst lateness. It is halved at fadeAt.
	worst  time.Duration
	fadeAt core.Time
}

// noteLag measures this step's lateness, and does not count it as the neighbours'
// silence. It tells them at once if the lag has more than doubled.
func (r *Router) noteLag() {
	l := &r.lag
	if r.now >= l.fadeAt {
		l.worst /= 2
		if l.worst < core.Strained {
			l.worst = 0
		}
		l.fadeAt = r.now + r.interval + 4*l.worst
	}
	late := r.now - l.due
	if l.due == 0 || late < core.Strained {
		return
	}
	for _, i := range r.interfaces {
		if late > 2*l.worst {
			i.helloAt = r.now
		}
		// Whatever held this router up has probably held its neighbours up too.
		for _, n := range i.neighbours {
			n.heardAt = min(n.heardAt+late, r.now)
			n.heardHelloAt = min(n.heardHelloAt+late, r.now)
			if n.ihuExpires != core.Never {
				n.ihuExpires += late
			}
		}
	}
	if late > l.worst {
		l.worst = min(late, maxLag)
		l.fadeAt = r.now + r.interval + 4*l.worst
	}
}

// helloPromise is the interval that hellos carry: an upper bound on the time
// until the next (§4.6.5).
func (r *Router) helloPromise() time.Duration { return r.interval + 8*r.lag.worst }
