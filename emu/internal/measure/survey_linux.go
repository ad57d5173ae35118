package measure

import (
	"context"
	"slices"

	"emu/emu/internal/lab"
	"emu/emu/internal/reconcile"
	"emu/emu/internal/spec"
)

// survey is a [reconcile.Survey] that leaves out the guests that have gone, which have no routes to read.
type survey struct {
	present *reconcile.Survey
	// nodes maps a place in present to the node's in the plan.
	nodes []int
}

// startSurvey starts to listen, and returns each node's routes in the plan's order.
func startSurvey(s *lab.Snapshot) (*survey, [][]spec.KernelRoute, error) {
	nodes := slices.DeleteFunc(s.EveryNode(), s.Local.IsGone)
	specs := *s.Specs
	specs.Nodes = nil
	for _, node := range nodes {
		specs.Nodes = append(specs.Nodes, s.Specs.Nodes[node])
	}
	present, found, err := reconcile.New(&specs).Survey(s.IPv6)
	if err != nil {
		return nil, nil, err
	}
	routes := make([][]spec.KernelRoute, len(s.Nodes))
	for place, node := range nodes {
		routes[node] = found[place]
	}
	return &survey{present: present, nodes: nodes}, routes, nil
}

// run passes each reading to handle until ctx ends, and closes the survey.
func (s *survey) run(ctx context.Context, handle func(reconcile.RouteReading)) error {
	defer s.present.Close()
	return s.present.Run(ctx, func(found reconcile.RouteReading) {
		reading := reconcile.RouteReading{At: found.At, Lag: found.Lag, Routes: map[int][]spec.KernelRoute{}}
		for place, routes := range found.Routes {
			reading.Routes[s.nodes[place]] = routes
		}
		for _, place := range found.Moving {
			reading.Moving = append(reading.Moving, s.nodes[place])
		}
		handle(reading)
	})
}
