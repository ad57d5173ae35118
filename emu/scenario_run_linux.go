package emu

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"time"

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
	// OnStep is given each of the report's steps as soon as it has ended.
	OnStep func(StepResult)
}

// RunScenario brings up a new lab, takes a scenario's steps until one fails, and
// removes the lab even if ctx has ended. It never touches a lab that was running.
// Whatever goes wrong is in the report.
func RunScenario(ctx context.Context, s *topo.Scenario, o ScenarioOptions) *ScenarioReport {
	run := scenarioRun{options: o, report: &ScenarioReport{Scenario: s.File, Passed: true}}
	lab := run.up(ctx, s.Topology)
	for _, step := range s.Steps {
		if run.report.Passed {
			run.record(lab.Step(ctx, step))
		} else {
			run.report.Skipped = append(run.report.Skipped, step.Text)
		}
	}
	if lab != nil && !o.Keep {
		run.down(context.WithoutCancel(ctx), lab)
	}
	return run.report
}

type scenarioRun struct {
	options ScenarioOptions
	report  *ScenarioReport
}

// up returns nil if the lab could not be built, and the report has then failed.
func (r scenarioRun) up(ctx context.Context, t *topo.Topology) *Lab {
	began := time.Now()
	t = t.Clone()
	if r.options.Name != "" {
		t.Name = r.options.Name
	}
	options := r.options.Up
	options.New = true
	lab, err := Up(ctx, t, options)
	if errors.Is(err, ErrRunning) && r.options.Name == "" {
		t.Name = spareLabName()
		lab, err = Up(ctx, t, options)
	}
	r.report.Lab = t.Name
	r.record(resultOf("up", began, err))
	return lab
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
