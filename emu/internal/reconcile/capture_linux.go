package reconcile

import (
	"context"
	"errors"
	"io"
	"time"

	"emu/emu/internal/capture"
	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

// Recording says what [Machine.Capture] records.
type Recording struct {
	Interfaces []capture.Interface
	// Count, unless 0, ends it after so many frames.
	Count int
	// Started, unless nil, is called once frames are being recorded.
	Started func() `json:"-"`
}

// Capture writes a node's frames to w as pcapng, until ctx ends or the node is removed.
func (m *Machine) Capture(ctx context.Context, node int, w io.Writer, r Recording) (capture.Counts, error) {
	var recorder *capture.Recorder
	err := m.enter(node, func(n *namespace.Namespace) (err error) {
		recorder, err = capture.Open(n, r.Interfaces, w)
		return err
	})
	if err != nil {
		return capture.Counts{}, err
	}
	defer recorder.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() { // the socket would keep a removed namespace alive
		defer cancel()
		m.AwaitRemoval(ctx, node)
	}()
	if r.Started != nil {
		r.Started()
	}
	return recorder.Run(ctx, r.Count)
}

// AwaitRemoval returns once a node's namespace is gone or is another lab's, or ctx has ended.
func (m *Machine) AwaitRemoval(ctx context.Context, node int) {
	ticker := time.NewTicker(200 * time.Millisecond)
	defer ticker.Stop()
	for {
		err := m.enter(node, func(*namespace.Namespace) error { return nil })
		if errors.Is(err, spec.ErrMissing) {
			return
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// TapRouting listens to the routing packets that a node sends.
func (m *Machine) TapRouting(node int) (tap *capture.RoutingTap, err error) {
	err = m.enter(node, func(n *namespace.Namespace) (err error) {
		tap, err = capture.TapRouting(n)
		return err
	})
	return tap, err
}
