package emu

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"emu/emu/internal/lab"
	"emu/emu/internal/scenario"
	"emu/topo"
)

// ScenarioOptions adjust [RunScenario]. The zero value is ready to use.
type ScenarioOptions struct {
	// Up is passed to [Up], with New set.
	Up Options
	// Name names the lab, and must be free. By default the lab has the topology's
	// name, or another if that is taken.
	Name string
	// Keep leaves the lab running.
	Keep bool
	// KeepGoing takes the steps that follow a failed one too, if the lab came up.
	KeepGoing bool
	// Timeout, unless zero, bounds the whole run but for the lab's removal.
	Timeout time.Duration
	// OnStep is given each of the report's steps as soon as it has ended.
	OnStep func(StepResult)
}

// RunScenario brings up a new lab, takes a scenario's steps until one fails, and
// removes the lab even if ctx has ended. It never touches a lab that was running.
// Whatever goes wrong is in the report.
func RunScenario(ctx context.Context, s *topo.Scenario, o ScenarioOptions) *ScenarioReport {
	run := scenarioRun{options: o, report: &ScenarioReport{Scenario: s.File, Passed: true}}
	if o.Timeout > 0 {
		run.deadline = time.Now().Add(o.Timeout)
		run.late = fmt.Errorf("the scenario has not ended within %v", o.Timeout)
	}
	lab := run.up(ctx, s)
	run.steps(ctx, lab, s.Steps)
	if lab != nil && !o.Keep {
		run.down(context.WithoutCancel(ctx), lab)
	}
	return run.report
}

type scenarioRun struct {
	options ScenarioOptions
	report  *ScenarioReport
	// late, unless nil, is the error of a step that is under way at the deadline.
	late     error
	deadline time.Time
}

// steps takes the steps in turn. It skips them all if lab is nil.
func (r scenarioRun) steps(ctx context.Context, lab *Lab, steps []topo.Step) {
	// A deadline in the context would take the place of the steps' own time limits.
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	if r.late != nil {
		timer := time.AfterFunc(time.Until(r.deadline), func() { cancel(r.late) })
		defer timer.Stop()
	}
	goOn := lab != nil
	for _, step := range steps {
		if !goOn {
			r.report.Skipped = append(r.report.Skipped, step.Text)
			continue
		}
		result := lab.Step(ctx, step)
		if !result.Passed {
			result.Logs = lab.logTails(step)
			goOn = r.options.KeepGoing && ctx.Err() == nil
		}
		r.record(result)
	}
}

// logTails returns the ends of the logs that may explain a failed step. It is empty
// if the lab cannot be read, which the step's own error then says.
func (l *Lab) logTails(step topo.Step) string {
	s, _, err := l.loadNodes()
	if err != nil {
		return ""
	}
	return s.LogTails(scenario.Nodes(step))
}

// up returns nil if the lab could not be built, and the report has then failed.
func (r scenarioRun) up(ctx context.Context, s *topo.Scenario) *Lab {
	began := time.Now()
	t := s.Topology.Clone()
	if r.options.Name != "" {
		t.Name = r.options.Name
	}
	options := r.options.Up
	options.New = true
	if r.late != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadlineCause(ctx, r.deadline, r.late)
		defer cancel()
	}
	lab, err := Up(ctx, t, options)
	if errors.Is(err, ErrRunning) && r.options.Name == "" {
		t.Name = spareLabName()
		lab, err = Up(ctx, t, options)
	}
	if err == nil && options.Machines > 0 {
		err = lab.shipExecFolder(s.Steps, options)
		if err != nil {
			err = errors.Join(err, lab.Down(context.WithoutCancel(ctx)))
			lab = nil
		}
	}
	if err != nil && ctx.Err() != nil && !errors.Is(err, context.Cause(ctx)) {
		err = errors.Join(context.Cause(ctx), err)
	}
	r.report.Lab = t.Name
	r.record(resultOf("up", began, err))
	return lab
}

// shipExecFolder sends the folder in which exec steps run to the machines of a cluster.
func (l *Lab) shipExecFolder(steps []topo.Step, o Options) error {
	first := slices.IndexFunc(steps, func(step topo.Step) bool { return step.Exec != nil })
	if first < 0 {
		return nil
	}
	dir, err := filepath.Abs(steps[first].Exec.Dir)
	if err != nil {
		return fmt.Errorf("finding the folder to run commands in: %w", err)
	}
	s, err := lab.Load(l.name)
	if err != nil {
		return err
	}
	if dir == s.State.Topology.Dir {
		return nil // up has sent it
	}
	return s.ShipFolder(dir, lab.Options(o))
}

// spareNames counts the names that spareLabName has given.
var spareNames atomic.Int64

// spareLabName differs between processes, and between the runs of one process.
func spareLabName() string {
	name := fmt.Sprintf("test%d", os.Getpid())
	count := spareNames.Add(1)
	if count > 1 {
		name += fmt.Sprintf("-%d", count)
	}
	return name
}

// down appears in the report only if it fails.
func (r scenarioRun) down(ctx context.Context, lab *Lab) {
	began := time.Now()
	if err := lab.Down(ctx); err != nil {
		r.record(resultOf("down", began, err))
	}
}

func (r scenarioRun) record(step StepResult) {
	r.report.Steps = append(r.report.Steps, step)
	if !step.Passed {
		r.report.Passed = false
	}
	if r.options.OnStep != nil {
		r.options.OnStep(step)
	}
}

func resultOf(step string, began time.Time, err error) StepResult {
	r := StepResult{Step: step, Passed: err == nil, Took: time.Since(began)}
	if err != nil {
		r.Error = err.Error()
	}
	return r
}
