package emu

import (
	"context"
	"errors"
	"fmt"
	"io"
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
		} else if err != nil || !follow {
			return err
		}
		if pause(ctx, max(50*time.Millisecond, min(10*time.Since(began), time.Second))); ctx.Err() != nil {
			return nil
		}
	}
}

// Events passes the events of the named nodes, or of all, to handle, oldest
// first. With follow it goes on until ctx ends or the lab is taken down. Each
// node keeps at least its last thousand.
func (l *Lab) Events(ctx context.Context, follow bool, handle func(Event) error, nodes ...string) error {
	if _, _, err := l.loadNodes(nodes...); err != nil {
		return err
	}
	cursors := map[dvd.Dir]*dvd.Cursor{}
	return l.poll(ctx, follow, func(v *view) error {
		var events []Event
		d := v.directory()
		for node := -1; node < len(v.Plan.Nodes); node++ {
			dir := dvd.Dir(v.dir()) // where commands are noted
			if node >= 0 {
				if dir = v.daemonDir(v.name(node)); len(nodes) > 0 && !slices.Contains(nodes, v.name(node)) {
					continue
				}
			}
			if cursors[dir] == nil {
				cursors[dir] = new(dvd.Cursor)
			}
			raw, err := dir.Events(cursors[dir])
			if err != nil {
				return err
			}
			for _, e := range raw {
				events = append(events, d.event(node, e))
			}
		}
		slices.SortStableFunc(events, func(a, b Event) int { return a.Time.Compare(b.Time) })
		for _, e := range events {
			if err := handle(e); err != nil {
				return err
			}
		}
		return nil
	})
}

// event puts a daemon's event in the topology's terms. The lab's own have node -1.
func (d directory) event(node int, raw dvd.Event) Event {
	e := Event{Time: time.UnixMicro(raw.Micros), Kind: string(raw.Kind), Interface: raw.Interface, Cost: topo.Cost(raw.Cost), Text: raw.Text}
	if node >= 0 {
		e.Node, e.Neighbour = d.name(node), d.neighbour(node, raw.Interface)
	}
	if to, ok := d.destination(raw.Prefix); ok {
		e.Destination = d.name(to)
	} else if raw.Prefix.IsValid() {
		e.Destination = raw.Prefix.String()
	}
	switch raw.Kind {
	case dvd.LinkUp:
		e.Text = fmt.Sprintf("link to %s (%s) is up", e.Neighbour, e.Interface)
	case dvd.LinkDown:
		e.Text = fmt.Sprintf("link to %s (%s) is down", e.Neighbour, e.Interface)
	case dvd.NeighbourUp:
		e.Text = fmt.Sprintf("neighbour %s found", e.Neighbour)
	case dvd.NeighbourDown:
		e.Text = fmt.Sprintf("neighbour %s dropped", e.Neighbour)
	case dvd.RouteChanged:
		e.Text = fmt.Sprintf("route to %s is %v via %s", e.Destination, e.Cost, e.Neighbour)
	case dvd.Unreachable:
		e.Text = e.Destination + " is unreachable"
	case dvd.Discarded:
		e.Text = "older events were discarded"
	}
	return e
}

// Log copies a node's log to w. With follow it goes on until ctx ends or the
// lab is taken down.
func (l *Lab) Log(ctx context.Context, node string, follow bool, w io.Writer) error {
	var cursor dvd.Cursor
	return l.poll(ctx, follow, func(v *view) error {
		if _, err := v.node(node); err != nil {
			return err
		}
		lines, err := v.daemonDir(node).Log(&cursor)
		if err == nil {
			_, err = w.Write(lines)
		}
		return err
	})
}
