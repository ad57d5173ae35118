package measure

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"emu/emu/internal/capture"
	"emu/emu/internal/lab"
	"emu/emu/internal/reconcile"
	"emu/emu/internal/spec"
)

// recording collects a lab's route changes and routing packets.
type recording struct {
	// first holds each node's routes at the start.
	first [][]spec.KernelRoute
	// lastChange is when any route last changed.
	lastChange atomic.Pointer[time.Time]

	cancel  context.CancelFunc
	readers errgroup.Group
	// readings, and each node's sent frames, belong to the readers until stop returns.
	readings []reconcile.RouteReading
	sent     [][]capture.Sent
}

func record(ctx context.Context, s *lab.Snapshot) (*recording, error) {
	survey, first, err := startSurvey(s)
	if err != nil {
		return nil, err
	}
	r := &recording{first: first, sent: make([][]capture.Sent, len(s.Nodes))}
	r.lastChange.Store(new(time.Now()))
	ctx, r.cancel = context.WithCancel(ctx)
	r.readers.Go(func() error { return r.readRoutes(ctx, survey) })
	for node := range s.Nodes {
		if !s.Nodes[node].IsRouter() {
			continue
		}
		tap, err := s.Local.TapRouting(node)
		if err != nil {
			_ = r.stop() // the first error says more
			return nil, err
		}
		r.readers.Go(func() (err error) {
			r.sent[node], err = tap.Collect(ctx)
			return err
		})
	}
	return r, nil
}

func (r *recording) readRoutes(ctx context.Context, survey *survey) error {
	current := slices.Clone(r.first)
	return survey.run(ctx, func(reading reconcile.RouteReading) {
		maps.DeleteFunc(reading.Routes, func(node int, routes []spec.KernelRoute) bool { return slices.Equal(routes, current[node]) })
		for node, routes := range reading.Routes {
			current[node] = routes
			r.lastChange.Store(&reading.At)
		}
		r.readings = append(r.readings, reading)
	})
}

func (r *recording) stop() error {
	r.cancel()
	return r.readers.Wait()
}
