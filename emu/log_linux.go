package emu

import (
	"context"
	"io"
	"sync"

	"golang.org/x/sync/errgroup"

	"emu/dvd"
)

// Log copies a node's log, and its container's, to w. With follow it goes on until ctx ends or the
// lab is taken down.
func (l *Lab) Log(ctx context.Context, node string, follow bool, w io.Writer) error {
	v, nodes, err := l.loadNodes(node)
	if err != nil {
		return err
	} else if v.Plan.Nodes[nodes[0]].Container == nil {
		return l.copyLog(ctx, node, follow, w)
	}
	group, ctx := errgroup.WithContext(ctx)
	if !follow {
		group.SetLimit(1)
	}
	shared := &lockedWriter{w: w}
	group.Go(func() error { return l.copyLog(ctx, node, follow, shared) })
	group.Go(func() error { return v.containers().Log(ctx, v.name(nodes[0]), follow, shared) })
	return group.Wait()
}

type lockedWriter struct {
	mutex sync.Mutex
	w     io.Writer
}

func (l *lockedWriter) Write(data []byte) (int, error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.w.Write(data)
}

func (l *Lab) copyLog(ctx context.Context, node string, follow bool, w io.Writer) error {
	var cursor dvd.Cursor
	return l.poll(ctx, follow, func(v *view) error {
		i, err := v.node(node)
		if err != nil {
			return err
		}
		lines, err := v.daemonDir(v.name(i)).Log(&cursor)
		if err == nil {
			_, err = w.Write(lines)
		}
		return err
	})
}
