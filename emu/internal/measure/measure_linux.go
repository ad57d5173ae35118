package measure

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"emu/dvd"
	"emu/emu/internal/judge"
	"emu/emu/internal/lab"
	"emu/emu/internal/network"
	"emu/emu/internal/pause"
	"emu/emu/internal/recovery"
	"emu/emu/internal/verdict"
)

// Result is what a fault did.
type Result struct {
	recovery.Forwarding
	recovery.Traffic
	// Lag bounds how late any change of a table was seen.
	Lag time.Duration
}

// Fault calls disturb, and watches the lab until its routes are right and have been still for settle.
func Fault(ctx context.Context, name string, settle time.Duration, disturb func() error) (Result, error) {
	s, before, err := observe(ctx, name)
	if err != nil {
		return Result{}, err
	}
	if err := s.NeedsOneMachine("measuring a recovery"); err != nil {
		return Result{}, err
	}
	r, err := record(ctx, s)
	if err != nil {
		return Result{}, err
	}
	fault, err := timeOf(s.Journal(), disturb)
	if err == nil {
		err = r.awaitRest(ctx, name, settle, verdict.Timeout(s.Network))
	}
	stopErr := r.stop()
	if err := cmp.Or(context.Cause(ctx), err, stopErr); err != nil {
		return Result{}, err
	}
	_, after, err := observe(ctx, name)
	if err != nil {
		return Result{}, err
	}
	sameName := func(a, b judge.Target) bool { return a.Name == b.Name }
	if !slices.EqualFunc(before.Judge.Targets, after.Judge.Targets, sameName) {
		return Result{}, errors.New("the lab has gained or lost nodes or prefixes during the measurement; measure only faults, and change the topology before or after")
	}
	forwarding, err := r.replay(before, after, fault)
	result := Result{Forwarding: forwarding, Traffic: r.traffic(s.Network, fault, forwarding.Converged+settle)}
	for _, reading := range r.readings {
		result.Lag = max(result.Lag, reading.Lag)
	}
	return result, err
}

func observe(ctx context.Context, name string) (*lab.Snapshot, *verdict.Observation, error) {
	s, err := lab.Load(name)
	if err != nil {
		return nil, nil, err
	}
	o, err := s.Subject().Observe(ctx)
	return s, o, err
}

// timeOf calls disturb, and returns the time of the first fault that it noted in
// the lab's journal, or else that of the call.
func timeOf(journal dvd.Dir, disturb func() error) (time.Time, error) {
	var cursor dvd.Cursor
	journal.SkipEvents(&cursor)
	called := time.Now()
	if err := disturb(); err != nil {
		return called, err
	}
	notes, err := journal.Events(&cursor)
	if len(notes) == 0 {
		return called, err
	}
	return time.UnixMicro(notes[0].Micros), err
}

// awaitRest asks for the verdict only when routes are still, since that takes
// the processor from the daemons.
func (r *recording) awaitRest(ctx context.Context, name string, settle, patience time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, patience+2*settle)
	defer cancel()
	subject := func() (verdict.Subject, error) {
		s, err := lab.Load(name)
		if err != nil {
			return verdict.Subject{}, err
		}
		return s.Subject(), nil
	}
	pause.For(ctx, settle)
	for ctx.Err() == nil {
		last := r.lastChange.Load()
		pause.For(ctx, time.Until(last.Add(settle)))
		if r.lastChange.Load() != last {
			continue
		}
		if err := verdict.Wait(ctx, subject, nil); err != nil {
			return err
		}
		// A change that made the routes right may not have been read yet.
		pause.For(ctx, settle/10)
		if r.lastChange.Load() == last && ctx.Err() == nil {
			return nil
		}
	}
	return fmt.Errorf("the routes had not been still for %v after %v", settle, (patience + 2*settle).Round(time.Second))
}

func (r *recording) replay(before, after *verdict.Observation, fault time.Time) (_ recovery.Forwarding, err error) {
	tables := make([]*judge.Table, len(r.first))
	for node, routes := range r.first {
		tables[node], err = after.TableOf(node, routes)
		if err != nil {
			return recovery.Forwarding{}, err
		}
	}
	replay := recovery.NewReplay(before.Judge, after.Judge, tables)
	for _, read := range r.readings {
		reading := recovery.Reading{At: max(0, read.At.Sub(fault)), Tables: map[int]*judge.Table{}, Moving: read.Moving}
		for node, routes := range read.Routes {
			reading.Tables[node], err = after.TableOf(node, routes)
			if err != nil {
				return recovery.Forwarding{}, err
			}
		}
		replay.Add(reading)
	}
	return replay.Result(), nil
}

// traffic sums up what was sent on links, and not on a bridge above them, for a time after the fault.
func (r *recording) traffic(n *network.Network, fault time.Time, span time.Duration) (t recovery.Traffic) {
	for node, frames := range r.sent {
		for _, sent := range frames {
			onLink := slices.ContainsFunc(n.Ports[node], func(p network.Port) bool { return p.Own.Index == sent.Interface })
			if at := sent.At.Sub(fault); onLink && at >= 0 && at <= span {
				t.Add(sent.Interface, sent.Frame)
			}
		}
	}
	return t
}
