package loop

import (
	"net/netip"
	"time"

	"emu/dvd/internal/core"
)

// Observer is told what one router sees and does. Interfaces go by name.
type Observer interface {
	LinkChanged(at time.Time, name string, up bool)
	NeighbourChanged(at time.Time, neighbour NextHop, up bool)
	// RouteChanged gets the names of the interfaces by index, and must not keep them.
	RouteChanged(at time.Time, names map[int]string, route core.Route)
	// Flush ends a step. The changes above may be buffered until then.
	Flush()
	// Problem reports an error that the router carries on from.
	Problem(err error)

	// These three are called only during a [Router.Trace].
	VectorReceived(from NextHop, vector []core.Origin)
	Recomputed(changedRoutes int)
	// UpdateSent has no address for an update to all neighbours.
	UpdateSent(to NextHop, vector []core.Origin)
}

// Trace reports each vector received, recomputation and update sent, for a time.
func (r *Router) Trace(d time.Duration) { r.traceUntil = r.loop.now() + d }

func (r *Router) report(err error) {
	if err != nil {
		r.observer.Problem(err)
	}
}

// reportStep dates neighbours from when the step began, and routes from when
// they were in force.
func (r *Router) reportStep(began, installed time.Time) {
	for _, n := range r.out.Neighbours {
		r.observer.NeighbourChanged(began, NextHop{r.names[n.Interface], n.Address}, n.Up)
	}
	for _, route := range r.out.Routes {
		r.observer.RouteChanged(installed, r.names, route)
	}
	r.observer.Flush()
	if r.reconfigured {
		r.reconfigured = false
		r.forgetDeletedLinks()
	}
}

func (r *Router) forgetDeletedLinks() {
	links := r.kernel.Links.ByIndex()
	for index := range r.names {
		if links[index] == nil {
			delete(r.names, index)
		}
	}
}

func (r *Router) traceReceived(d Datagram) {
	if vector := r.protocol.Announced(d.Payload); len(vector) > 0 {
		r.observer.VectorReceived(NextHop{r.names[d.Interface], d.From.Addr()}, vector)
		r.tracedVector = true
	}
}

func (r *Router) traceRecomputation() {
	if r.tracedVector || len(r.out.Routes) > 0 {
		r.observer.Recomputed(len(r.out.Routes))
	}
	r.tracedVector = false
}

func (r *Router) traceSent() {
	for _, p := range r.out.Packets {
		if vector := r.protocol.Announced(p.Payload); len(vector) > 0 {
			to := NextHop{r.names[p.Interface], p.To.Addr()}
			if to.Address.IsMulticast() {
				to.Address = netip.Addr{}
			}
			r.observer.UpdateSent(to, vector)
		}
	}
}
