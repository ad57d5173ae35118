package cluster

import (
	"context"
	"io"
	"slices"

	"emu/emu/internal/capture"
	"emu/emu/internal/reconcile"
	"emu/emu/internal/spec"
)

// The sessions that record frames and routes.

type captureRequest struct {
	Node      int
	Recording reconcile.Recording
}

// captureReply is a piece of the file or, last, the counts. An empty one says that the recording has begun.
type captureReply struct {
	chunk
	Counts *capture.Counts `json:"counts,omitempty"`
}

// The file's first piece may come before the recording has begun, so the first reply tells nothing.
var captureCall = session[captureRequest, nothing]("capture", func(ctx context.Context, p *part, c captureRequest, s *stream) error {
	ctx, cancel := untilMore(ctx, s)
	defer cancel()
	if err := sendReply(s, nothing{}); err != nil {
		return err
	}
	c.Recording.Started = func() { _ = sendReply(s, captureReply{}) } // the next write fails too
	file := writerFunc(func(data []byte) error { return sendReply(s, captureReply{chunk: chunk{data}}) })
	counts, err := p.Capture(ctx, c.Node, file, c.Recording)
	if err != nil {
		return err
	}
	return sendReply(s, captureReply{Counts: &counts})
})

// Capture has the node's machine finish the file when ctx ends.
func (m *Machine) Capture(ctx context.Context, node int, w io.Writer, recording reconcile.Recording) (capture.Counts, error) {
	r, _, err := openAt(ctx, m, node, captureCall, captureRequest{node, recording})
	if err != nil {
		return capture.Counts{}, err
	}
	defer r.Close()
	stop := context.AfterFunc(ctx, func() { _ = send(r.stream, nothing{}) })
	defer stop()
	for {
		piece, err := receiveReply[captureReply](r.stream)
		switch {
		case err != nil:
			return capture.Counts{}, r.explain(err)
		case piece.Counts != nil:
			return *piece.Counts, nil
		case piece.Data != nil:
			if _, err := w.Write(piece.Data); err != nil {
				return capture.Counts{}, err
			}
		case recording.Started != nil:
			recording.Started()
		}
	}
}

type watchRequest struct {
	Nodes []int
	IPv6  bool
}

// Each request asks for the changes so far, and says whether it is the last.
var watchRoutesCall = session[watchRequest, nothing]("watch-routes", func(_ context.Context, p *part, w watchRequest, s *stream) error {
	watcher := p.WatchRoutes(slices.DeleteFunc(w.Nodes, func(node int) bool { return !p.specs.IsHere(node) }), w.IPv6)
	defer watcher.Close()
	if err := sendReply(s, nothing{}); err != nil {
		return err
	}
	for {
		isLast, err := receive[bool](s)
		if err != nil {
			return nil // the caller has gone
		}
		if isLast {
			watcher.Close()
		}
		changes, err := watcher.Take()
		if err != nil {
			return err
		}
		if err := sendReply(s, changes); err != nil {
			return err
		}
	}
})

// routeWatchers has a session on each machine that has any of the nodes, until that is lost.
type routeWatchers struct {
	sessions []remoteSession
	changes  []spec.RouteChange
	err      error
}

// WatchRoutes returns a watcher for one goroutine.
func (m *Machine) WatchRoutes(nodes []int, ipv6 bool) spec.RouteWatcher {
	w := new(routeWatchers)
	for _, machine := range m.machinesOf(nodes) {
		node := slices.IndexFunc(m.specs.Nodes, func(n spec.Node) bool { return n.Machine == machine })
		r, _, err := openAt(context.Background(), m, node, watchRoutesCall, watchRequest{nodes, ipv6})
		if err == nil {
			w.sessions = append(w.sessions, r)
		}
		w.note(err)
	}
	return w
}

func (w *routeWatchers) note(err error) {
	if w.err == nil && !isLost(err) {
		w.err = err
	}
}

func (w *routeWatchers) fetch(isLast bool) {
	for _, r := range w.sessions {
		changes, err := exchange[[]spec.RouteChange](context.Background(), r, isLast)
		w.changes = append(w.changes, changes...)
		w.note(err)
	}
}

func (w *routeWatchers) Take() ([]spec.RouteChange, error) {
	w.fetch(false)
	changes := w.changes
	w.changes = nil
	slices.SortStableFunc(changes, func(a, b spec.RouteChange) int { return a.Time.Compare(b.Time) })
	return changes, w.err
}

func (w *routeWatchers) Close() {
	w.fetch(true)
	for _, r := range w.sessions {
		r.Close()
	}
	w.sessions = nil
}
