package events

import (
	"cmp"
	"context"
	"slices"
	"time"

	"emu/dvd"
	"emu/emu/internal/counting"
	"emu/emu/internal/network"
	"emu/emu/internal/spec"
	"emu/topo"
)

// Filter is emu.EventFilter, which describes it. Nodes are names as the plan has them.
type Filter struct {
	Nodes    []string
	Since    time.Time
	SkipPast bool
	Follow   bool
	Vectors  bool
}

func (f Filter) takes(node string) bool { return len(f.Nodes) == 0 || slices.Contains(f.Nodes, node) }

// Source is where a lab's events are at one moment.
type Source struct {
	*network.Network
	// Journal holds the events of commands.
	Journal spec.Folder
	Daemon  func(node int) spec.Folder
	Endings func(node int) (dir spec.Folder, exists bool)
	// Kernel holds what has been seen of the [KernelRouters] since the last read.
	Kernel []spec.RouteChange
}

// nodeEvent is a daemon's event or, with wholeLab for its node, a command's.
type nodeEvent struct {
	dvd.Event
	node int
	// kernel is set for a change that no daemon told of. Event then has only its time.
	kernel *spec.RouteChange
}

const wholeLab = -1

type cursors struct{ events, trace dvd.Cursor }

// Reader remembers how far a lab's events have been read.
type Reader struct {
	filter Filter
	// cursors are by node name, which is empty for the whole lab.
	cursors map[string]*cursors
	endings map[string]*dvd.Cursor
	// held are events too recent for every earlier one to have been read.
	held      []nodeEvent
	describer describer
}

// NewReader returns a reader that has read nothing.
func NewReader(filter Filter) *Reader {
	return &Reader{filter: filter, cursors: map[string]*cursors{}, endings: map[string]*dvd.Cursor{}, describer: describer{told: map[int]*counting.Count{}}}
}

// Read passes the events that are new to handle, oldest first, until it returns an error.
func (r *Reader) Read(ctx context.Context, source Source, handle func(Event) error) error {
	events, err := r.collect(ctx, source)
	if err != nil {
		return err
	}
	r.describer.Network = source.Network
	for _, raw := range events {
		wanted := r.wants(source, raw.node) && raw.Micros >= r.filter.Since.UnixMicro()
		for _, e := range r.describer.tell(raw, wanted) {
			if err := handle(e); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *Reader) wants(source Source, node int) bool {
	return node == wholeLab || r.filter.takes(source.NodeName(node))
}

// collect returns the new events whose order is certain, and holds the rest back.
func (r *Reader) collect(ctx context.Context, source Source) ([]nodeEvent, error) {
	// A daemon writes an event a moment after its time, and files are read in turn.
	settled := time.Now().Add(-10 * time.Millisecond).UnixMicro()
	events := slices.DeleteFunc(r.held, func(e nodeEvent) bool { return e.node >= len(source.Nodes) })
	events = append(events, kernelEvents(source)...)
	for node := wholeLab; node < len(source.Nodes); node++ {
		// It takes every node's events to see a count to infinity.
		if !r.wants(source, node) && source.Routing.Protocol != topo.RIP {
			continue
		}
		found, err := r.readNode(ctx, source, node)
		if err != nil {
			return nil, err
		}
		endings, err := r.readEndings(source, node)
		if err != nil {
			return nil, err
		}
		for _, e := range append(found, endings...) {
			events = append(events, nodeEvent{Event: e, node: node})
		}
	}
	slices.SortStableFunc(events, func(a, b nodeEvent) int { return cmp.Compare(a.Micros, b.Micros) })
	ready := slices.IndexFunc(events, func(e nodeEvent) bool { return e.Micros > settled })
	if ready < 0 || !r.filter.Follow || ctx.Err() != nil {
		ready = len(events)
	}
	r.held = slices.Clone(events[ready:])
	return events[:ready], nil
}

func (r *Reader) readNode(ctx context.Context, source Source, node int) ([]dvd.Event, error) {
	name, dir := "", source.Journal
	if node != wholeLab {
		name, dir = source.NodeName(node), source.Daemon(node)
	}
	at := r.cursors[name]
	if at == nil {
		at = new(cursors)
		r.cursors[name] = at
		if r.filter.SkipPast {
			dir.SkipEvents(&at.events)
		}
	}
	events, err := dir.Events(&at.events)
	if err != nil || !r.filter.Vectors || node == wholeLab || !r.wants(source, node) {
		return events, err
	}
	traced, err := dir.Trace(ctx, &at.trace)
	return append(events, traced...), err
}
