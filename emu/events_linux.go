package emu

import (
	"context"
	"errors"
	"time"

	"emu/emu/internal/events"
	"emu/emu/internal/lab"
	"emu/emu/internal/pause"
)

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
	s, nodes, err := l.loadNodes(filter.Nodes...)
	if err != nil {
		return err
	}
	names := make([]string, len(filter.Nodes))
	for i := range names {
		names[i] = s.NodeName(nodes[i])
	}
	filter.Nodes = names
	reader := events.NewReader(events.Filter(filter))
	return l.poll(ctx, filter.Follow, func(s *lab.Snapshot) error {
		return reader.Read(ctx, events.Source{Network: s.Network, Journal: s.Journal(), Daemon: s.Machine.Daemon}, handle)
	})
}

// poll calls read with the lab's state once or, to follow, until ctx ends or
// the lab does.
func (l *Lab) poll(ctx context.Context, follow bool, read func(*lab.Snapshot) error) error {
	for first := true; ; first = false {
		began := time.Now()
		s, err := lab.Load(l.name)
		if err == nil {
			err = read(s)
		}
		if !first && errors.Is(err, ErrNoLab) {
			return nil
		} else if err != nil || !follow || ctx.Err() != nil {
			return err
		}
		// Once ctx ends there is a last read, of what happened until then.
		pause.For(ctx, max(50*time.Millisecond, min(10*time.Since(began), time.Second)))
	}
}
