package babel

import (
	"slices"

	"emu/dvd/internal/core"
)

// spread finds the further next hops whose routes are as short as the selected one.
// It also returns such a route that needs a newer seqno first, if there is one.
//
// Loop freedom rests on every next hop being feasible (§3.5.1), however many there
// are. So spread must follow recordSource: to advertise a new seqno makes the
// routes that still have the old one unfeasible.
func (r *Router) spread(d *destination) (wanted *route) {
	delete(r.otherHops, d)
	if !r.multipath || d.selected.via == nil {
		return nil
	}
	var equal []*route
	for i := range d.routes {
		rt := &d.routes[i]
		switch {
		case rt.via == d.selected.via || rt.total() != d.selected.metric:
		case d.feasible(rt.advert):
			equal = append(equal, rt)
		case r.beats(rt, wanted):
			wanted = rt
		}
	}
	slices.SortFunc(equal, r.compareEqual)
	// Two neighbours may name the same next hop (§4.6.8), which the kernel takes only once.
	hops := []core.Hop{{Interface: d.selected.via.iface.Index, Address: d.selected.nextHop}}
	for _, rt := range equal {
		if hop := (core.Hop{Interface: rt.via.iface.Index, Address: rt.nextHop}); !slices.Contains(hops, hop) {
			hops = append(hops, hop)
		}
	}
	if len(hops) > 1 {
		if r.otherHops == nil {
			r.otherHops = map[*destination]core.Hops{}
		}
		r.otherHops[d] = core.HopsOf(hops[1:]...)
	}
	return wanted
}
