package babel

import (
	"slices"

	"emu/dvd/internal/core"
)

// routerID names the originator of a route (§4.1.3).
type routerID uint64

func (id routerID) valid() bool { return id != 0 && id != 1<<64-1 }

// seqno is a sequence number, compared modulo 2^16 (§3.2.1).
type seqno uint16

func (s seqno) before(t seqno) bool { return int16(t-s) > 0 }

// advert is what an update says about a prefix.
type advert struct {
	id     routerID
	seqno  seqno
	metric uint16
}

// improves reports whether a is strictly better than b, from the same source.
func (a advert) improves(b advert) bool {
	return b.seqno.before(a.seqno) || a.seqno == b.seqno && a.metric < b.metric
}

// source is a feasibility distance: the best that we have said of a prefix
// from one originator (§3.2.5).
type source struct {
	advert
	expires core.Time
}

func (d *destination) source(id routerID) *source {
	for i := range d.sources {
		if d.sources[i].id == id {
			return &d.sources[i]
		}
	}
	return nil
}

// feasible is the feasibility condition (§3.5.1). A neighbour that says less
// than we ever did cannot be routing through us.
func (d *destination) feasible(a advert) bool {
	if s := d.source(a.id); s != nil {
		return a.improves(s.advert)
	}
	return len(d.sources) < maxSources
}

// recordSource maintains the feasibility distance before the selected route
// is advertised (§3.7.3).
func (r *Router) recordSource(d *destination) {
	a := d.selected.advert
	if a.metric == infinity {
		return
	}
	s := d.source(a.id)
	if s == nil {
		d.sources = append(d.sources, source{advert: a})
		s = &d.sources[len(d.sources)-1]
	} else if a.improves(s.advert) {
		s.advert = a
	}
	// The distance must outlast every copy of the route that neighbours hold.
	s.expires = r.now + sourceGCTime + holdTime(r.updateInterval)
}

func (r *Router) expireSources(d *destination) {
	before := len(d.sources)
	d.sources = slices.DeleteFunc(d.sources, func(s source) bool { return s.expires <= r.now })
	if len(d.sources) < before {
		r.touch(d)
	}
}
