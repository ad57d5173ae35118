package web

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"slices"
	"sync"
	"time"

	"emu/cmd/internal/picture"
	"emu/dvd"
	"emu/emu"
	"emu/topo"
)

const (
	keptEvents        = 50_000
	shownRouteChanges = 3000
	shownOtherEvents  = 200
	// pastNodes is the most nodes that a lab may have for its events from before the server started to be read.
	pastNodes = 100
)

// errChanging means that two readings of the lab do not fit each other.
var errChanging = errors.New("the lab is being changed")

// state is the lab as it was last read.
type state struct {
	// Gone is set while no lab of its name runs, and Error if it cannot be read.
	Gone   bool        `json:"gone"`
	Error  string      `json:"error,omitempty"`
	Status *emu.Status `json:"status,omitempty"`
	// KernelRouters names the routers whose costs and past cannot be seen.
	KernelRouters []string `json:"kernel_routers,omitempty"`
	// Shape changes when the scene does, and Version when anything may have.
	Shape   string `json:"shape"`
	Version int    `json:"version"`
}

// monitor shares one reading of the lab among all pages, and paces it so that a
// large lab is not slowed by being watched.
type monitor struct {
	lab *emu.Lab

	// reading guards last, scene, readAt and took, and is held while they are renewed.
	reading sync.Mutex
	last    state
	scene   *picture.Scene
	readAt  time.Time
	took    time.Duration

	// mutex guards the rest, and is held briefly.
	mutex   sync.Mutex
	events  []emu.Event
	changes int
}

// follow keeps the lab's events until ctx ends, and outlasts a lab that is taken
// down and brought up again.
func (m *monitor) follow(ctx context.Context) {
	var since time.Time
	keep := func(e emu.Event) error {
		m.remember(e)
		since = e.Time.Add(time.Microsecond)
		return nil
	}
	for ctx.Err() == nil {
		plan, err := m.lab.Plan()
		if err != nil {
			m.forget()
		} else {
			filter := emu.EventFilter{Follow: true, Since: since, SkipPast: len(plan.Nodes) > pastNodes}
			_ = m.lab.Events(ctx, filter, keep) // the page learns of a broken lab from state
		}
		time.Sleep(300 * time.Millisecond)
	}
}

func (m *monitor) remember(e emu.Event) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if len(m.events) == 2*keptEvents {
		m.events = slices.Delete(m.events, 0, keptEvents)
	}
	m.events = append(m.events, e)
	m.changes++
}

func (m *monitor) forget() {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.events = nil
}

func (m *monitor) state(ctx context.Context) (state, *picture.Scene) {
	m.reading.Lock()
	defer m.reading.Unlock()
	m.mutex.Lock()
	changes := m.changes
	m.mutex.Unlock()
	if m.fresh(changes) {
		return m.last, m.scene
	}
	began := time.Now()
	next := state{Shape: m.last.Shape, Version: changes}
	err := m.read(context.WithoutCancel(ctx), &next)
	if errors.Is(err, emu.ErrNoLab) {
		next.Gone = true
	} else if err != nil {
		next.Error = err.Error()
	}
	m.last = next
	m.readAt = time.Now()
	m.took = time.Since(began)
	return m.last, m.scene
}

// fresh reports whether the last reading will do. Reading takes at most half of the
// time. It is repeated even without events, since a killed daemon or a route added
// by hand makes none.
func (m *monitor) fresh(changes int) bool {
	age := time.Since(m.readAt)
	if changes != m.last.Version {
		return age < m.took
	}
	return age < max(time.Second, 10*m.took)
}

func (m *monitor) read(ctx context.Context, into *state) error {
	plan, err := m.lab.Plan()
	if err != nil {
		return err
	}
	status, err := m.lab.Status(ctx)
	if err != nil {
		return err
	}
	if len(status.Nodes) != len(plan.Nodes) || len(status.Links) != len(plan.Links) {
		return errChanging
	}
	into.KernelRouters, err = m.lab.KernelRouters()
	if err != nil {
		return err
	}
	into.Status = status
	into.Shape = shapeOf(plan)
	if into.Shape != m.last.Shape {
		m.scene = picture.New(plan)
	}
	return nil
}

func shapeOf(plan *topo.Plan) string {
	h := fnv.New64a()
	for _, n := range plan.Nodes {
		fmt.Fprintln(h, n.Name, n.Label, n.Host, n.Switch, n.Container != nil, n.Location)
	}
	for _, l := range plan.Links {
		fmt.Fprintln(h, l.Ends[0].Node, l.Ends[1].Node, l.Cost, l.Subnet, picture.Directions(plan, &l))
	}
	return fmt.Sprintf("%x", h.Sum64())
}

// recent returns the last events of two sorts, oldest first: the changes of
// routes to one destination, and all that is not a route's change.
func (m *monitor) recent(destination string) []emu.Event {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	events := []emu.Event{}
	routeChanges, others := 0, 0
	for _, e := range slices.Backward(m.events) {
		isRoute := e.Kind == dvd.RouteChanged || e.Kind == dvd.Unreachable
		switch {
		case isRoute && e.Destination == destination && routeChanges < shownRouteChanges:
			events = append(events, e)
			routeChanges++
		case !isRoute && others < shownOtherEvents:
			events = append(events, e)
			others++
		}
	}
	slices.Reverse(events)
	return events
}
