package emu

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"emu/dvd"
	"emu/topo"
)

// poll calls read with the lab's state once or, to follow, until ctx ends or
// the lab does.
func (l *Lab) poll(ctx context.Context, follow bool, read func(*view) error) error {
	for first := true; ; first = false {
		began := time.Now()
		v, err := l.load()
		if err == nil {
			err = read(v)
		}
		if !first && errors.Is(err, ErrNoLab) {
			return nil
		} else if err != nil || !follow || ctx.Err() != nil {
			return err
		}
		// Once ctx ends there is a last read, of what happened until then.
		pause(ctx, max(50*time.Millisecond, min(10*time.Since(began), time.Second)))
	}
}

// EventFilter chooses events. The zero value takes all that are on record.
type EventFilter struct {
	// Nodes, if any, leaves out other nodes' events.
	Nodes []string
	Since time.Time
	// SkipPast does not even read what is on record, which in a large lab is millions.
	SkipPast bool
	// Follow goes on until the context ends or the lab is taken down.
	Follow bool
	// Vectors adds each vector received, recomputation and update sent. Daemons
	// record those only while someone follows them.
	Vectors bool
}

// Events passes events to handle, oldest first, until it returns an error. Each
// node keeps at least its last thousand.
func (l *Lab) Events(ctx context.Context, filter EventFilter, handle func(Event) error) error {
	v, nodes, err := l.loadNodes(filter.Nodes...)
	if err != nil {
		return err
	}
	r := eventReader{filter: filter, cursors: map[string]*eventCursors{}}
	if len(filter.Nodes) > 0 {
		r.wanted = map[string]bool{"": true}
		for _, node := range nodes {
			r.wanted[v.name(node)] = true
		}
	}
	var story narrator
	return l.poll(ctx, filter.Follow, func(v *view) error {
		events, err := r.read(ctx, v)
		if err != nil {
			return err
		}
		story.directory = v.directory()
		for _, raw := range events {
			for _, e := range story.tell(raw, r.wants(v, raw.node) && raw.Micros >= filter.Since.UnixMicro()) {
				if err := handle(e); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// nodeEvent is a daemon's event, or with theLab for a node, a command's.
type nodeEvent struct {
	dvd.Event
	node int
}

const theLab = -1

type eventCursors struct{ events, trace dvd.Cursor }

type eventReader struct {
	filter EventFilter
	// wanted is nil for all nodes. It and cursors know the lab itself as "".
	wanted  map[string]bool
	cursors map[string]*eventCursors
	// held are events too recent for every earlier one to have been read.
	held []nodeEvent
}

func (r *eventReader) wants(v *view, node int) bool {
	return r.wanted == nil || node == theLab || r.wanted[v.name(node)]
}

func (r *eventReader) read(ctx context.Context, v *view) ([]nodeEvent, error) {
	// A daemon writes an event a moment after its time, and files are read in turn.
	settled := time.Now().Add(-10 * time.Millisecond).UnixMicro()
	events := slices.DeleteFunc(r.held, func(e nodeEvent) bool { return e.node >= len(v.Plan.Nodes) })
	for node := theLab; node < len(v.Plan.Nodes); node++ {
		// It takes every node's events to see a count to infinity.
		if !r.wants(v, node) && v.Plan.Routing.Protocol != topo.RIP {
			continue
		}
		name, dir := "", dvd.Dir(v.dir())
		if node != theLab {
			name, dir = v.name(node), v.daemonDir(v.name(node))
		}
		if r.cursors[name] == nil {
			if r.cursors[name] = new(eventCursors); r.filter.SkipPast {
				dir.SkipEvents(&r.cursors[name].events)
			}
		}
		raw, err := dir.Events(&r.cursors[name].events)
		if err == nil && r.filter.Vectors && node != theLab && r.wants(v, node) {
			var traced []dvd.Event
			traced, err = dir.Trace(ctx, &r.cursors[name].trace)
			raw = append(raw, traced...)
		}
		if err != nil {
			return nil, err
		}
		for _, e := range raw {
			events = append(events, nodeEvent{e, node})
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
