package verdict

import (
	"context"
	"slices"

	"emu/emu/internal/spec"
)

// drift lists what differs from the specs and does at least some harm.
func (o *Observation) drift(ctx context.Context, least spec.Harm) ([]spec.Drift, error) {
	// While a command is at work, all that it has yet to do differs.
	if o.Unfinished {
		return nil, nil
	}
	return o.Machine.Drift(ctx, o.Observed, o.Compared, least)
}

// driftProblems leaves out what only may do harm, unless the routes are wrong too.
func (o *Observation) driftProblems(ctx context.Context, routesWrong bool) ([]Problem, error) {
	least := spec.Breaks
	if routesWrong {
		least = spec.Suspect
	}
	drifts, err := o.drift(ctx, least)
	slices.SortStableFunc(drifts, func(a, b spec.Drift) int { return int(b.Harm - a.Harm) })
	var problems []Problem
	for _, d := range drifts {
		text := d.String()
		if d.Mendable {
			text += "; `emu up` mends that"
		}
		problems = append(problems, Problem{Kind: Broken, Node: d.Node, Text: text})
	}
	return problems, err
}
