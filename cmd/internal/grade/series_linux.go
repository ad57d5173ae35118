package grade

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"emu/emu"
	"emu/topo"
)

// runSeries returns a result for each case. An error is the machine's fault.
func (g *grader) runSeries(ctx context.Context, t *topo.Topology, cases []testCase) (results []Result, err error) {
	for len(results) < len(cases) && err == nil {
		var more []Result
		if next := cases[len(results):]; next[0].scenario != nil {
			more, err = g.runScenario(ctx, t, next[0])
		} else {
			more, err = g.runLab(ctx, t, next)
		}
		results = append(results, more...)
	}
	return results, err
}

// result takes an empty seen for a pass. It shortens long lines, since some are the submission's.
func (c testCase) result(began time.Time, seen string) Result {
	lines := strings.Split(seen, "\n")
	for i, line := range lines {
		lines[i] = fmt.Sprintf("%.300s", line)
	}
	return Result{Name: c.name, Passed: seen == "", Points: c.points, Seen: strings.Join(lines, "\n"), Took: time.Since(began)}
}

// runLab takes cases in one lab until one fails. If the routes are not right even
// before the first, none can be taken, and all fail.
func (g *grader) runLab(ctx context.Context, t *topo.Topology, cases []testCase) (results []Result, err error) {
	began := time.Now()
	lab, err := g.up(ctx, t)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, lab.Down(context.WithoutCancel(ctx))) }()
	w := watch{lab: lab, timeout: cmp.Or(g.Timeout, defaultTimeout)}
	if wrong := w.settle(ctx); wrong != "" {
		for _, c := range cases {
			results = append(results, c.result(began, "before any fault: "+wrong+describeLinks(t)))
			began = time.Now()
		}
		return results, nil
	}
	var earlier []string
	for _, c := range cases {
		for _, change := range c.changes {
			if wrong := w.apply(ctx, change); wrong != "" {
				seen := "after " + change.text + ": " + wrong + describeLinks(t)
				if len(earlier) > 0 {
					seen += "\nearlier: " + strings.Join(earlier, "; ")
				}
				return append(results, c.result(began, seen)), nil
			}
			earlier = append(earlier, change.text)
		}
		results = append(results, c.result(began, ""))
		began = time.Now()
	}
	return results, nil
}

// describeLinks is a line that a student can paste into a topology file.
func describeLinks(t *topo.Topology) string {
	var links []string
	for _, link := range t.Links {
		text := fmt.Sprintf("%s %s %v", link.Ends[0], link.Ends[1], link.Cost)
		if link.Loss > 0 {
			text = fmt.Sprintf("{ends: [%s, %s], cost: %v, loss: %v}", link.Ends[0], link.Ends[1], link.Cost, link.Loss)
		}
		links = append(links, text)
	}
	return "\nlinks: [" + strings.Join(links, ", ") + "]"
}

// runScenario takes a teacher's scenario in a lab of t, and returns its one result.
func (g *grader) runScenario(ctx context.Context, t *topo.Topology, c testCase) ([]Result, error) {
	began := time.Now()
	s := *c.scenario
	s.Topology = t
	report := emu.RunScenario(ctx, &s, emu.ScenarioOptions{Name: g.labName(), Up: emu.Options{Timeout: g.Timeout}})
	if last := report.Steps[len(report.Steps)-1]; last.Step == "down" {
		return nil, errors.New(last.Error)
	}
	for _, step := range report.Steps {
		if !step.Passed {
			return []Result{c.result(began, describeFailure(step))}, nil
		}
	}
	return []Result{c.result(began, "")}, nil
}

func describeFailure(step emu.StepResult) string {
	text := step.Step + ": " + cmp.Or(step.Error, "expected "+step.Expected+", saw "+step.Seen)
	text, _, _ = strings.Cut(text, "\nto keep the lab") // advice on a flag that grade lacks
	if step.Output != "" {
		text += "\n" + tail(step.Output)
	}
	return strings.TrimSpace(text + "\n" + step.Logs)
}
