package compare

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"emu/emu"
	"emu/topo"
)

// Options say how a comparison is run.
type Options struct {
	// Runs is how often each choice is run, and Jobs how many labs run at a time.
	Runs, Jobs int
	// Settle is how long routes must be still, before a fault and after it.
	Settle time.Duration
	// Prefix begins the names of the labs.
	Prefix string
	// Progress is told how many runs have ended.
	Progress func(stage string, done, total int)
}

// Compare runs a script under each choice. It removes its labs even if ctx ends.
func Compare(ctx context.Context, script Script, choices []Choice, o Options) *Report {
	report := newReport(script, choices, o.Runs, o.Settle)
	total := o.Runs * len(choices)
	var done atomic.Int64
	var labs errgroup.Group
	labs.SetLimit(o.Jobs)
	// The choices take turns, so that a busy spell of the machine is shared among them.
	for i := range total {
		choice, run := i%len(choices), i/len(choices)
		labs.Go(func() error {
			t := trial{script: script, settle: o.Settle}
			t.stagger = choices[choice].Plan.Routing.Interval * time.Duration(run) / time.Duration(o.Runs)
			topology := choices[choice].Topology.Clone()
			topology.Name = fmt.Sprintf("%s-%d", o.Prefix, i+1)
			err := t.run(ctx, topology)
			result := &report.Results[choice].Runs[run]
			result.Faults = append(result.Faults, t.measured...)
			if err != nil {
				result.Error = err.Error()
			}
			o.Progress("runs", int(done.Add(1)), total)
			return nil
		})
	}
	_ = labs.Wait() // errors are in the report
	report.summarise()
	return report
}

// A trial is one run, in a lab of its own.
type trial struct {
	script Script
	settle time.Duration
	// stagger delays each fault, so that runs meet the periodic timers at different phases.
	stagger  time.Duration
	measured []emu.Recovery
}

func (t *trial) run(ctx context.Context, topology *topo.Topology) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	lab, err := emu.Up(ctx, topology, emu.Options{New: true})
	if err != nil {
		return fmt.Errorf("up: %w", err)
	}
	err = t.measure(ctx, lab)
	return errors.Join(err, lab.Down(context.WithoutCancel(ctx)))
}

func (t *trial) measure(ctx context.Context, lab *emu.Lab) error {
	// This measurement serves only to bring the lab to rest.
	if _, err := lab.Measure(ctx, t.settle, func() error { return take(ctx, lab, t.script.setup) }); err != nil {
		return fmt.Errorf("before the first fault: %w", err)
	}
	for _, section := range t.script.sections {
		lab.Step(ctx, topo.Step{Sleep: t.stagger})
		recovery, err := lab.Measure(ctx, t.settle, func() error { return take(ctx, lab, section.steps) })
		if err != nil {
			return fmt.Errorf("after %s: %w", section.title, err)
		}
		t.measured = append(t.measured, recovery)
	}
	return nil
}

// take takes steps until one fails.
func take(ctx context.Context, lab *emu.Lab, steps []topo.Step) error {
	for _, step := range steps {
		switch r := lab.Step(ctx, step); {
		case r.Error != "":
			return fmt.Errorf("%s: %s", r.Place, r.Error)
		case !r.Passed:
			return fmt.Errorf("%s: expected %s, but saw %s", r.Place, r.Expected, r.Seen)
		}
	}
	return nil
}
