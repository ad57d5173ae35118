package emu

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"emu/emu/internal/lab"
	"emu/emu/internal/parallel"
	"emu/emu/internal/spec"
	"emu/emu/internal/verdict"
	"emu/topo"
)

// Routes returns the routes from the named nodes, or from all, to the other nodes
// that they can reach, in the topology's order. A host or a user's own daemon cannot
// be asked, so its routes are those in the kernel that deliver, at the cost of the
// path that they take.
func (l *Lab) Routes(ctx context.Context, nodes ...string) ([]Route, error) {
	s, chosen, err := l.loadNodes(nodes...)
	if err != nil {
		return nil, err
	}
	readTables := sync.OnceValues(func() (*verdict.Tables, error) { return s.Subject().ReadTables(ctx) })
	return askNodes(ctx, s, chosen, func(node int) ([]Route, error) {
		if s.Specs.Nodes[node].Routing == spec.OwnDaemon {
			routes, err := daemonRoutes(ctx, s, node)
			return routes, unlessDead(s, node, err)
		}
		tables, err := readTables()
		if err != nil {
			return nil, err
		}
		return deliveringRoutes(tables, node), nil
	})
}

func daemonRoutes(ctx context.Context, s *lab.Snapshot, node int) ([]Route, error) {
	held, err := s.Machine.Daemon(node).Routes(ctx)
	routes := make([]Route, len(s.Nodes))
	for _, r := range held {
		if to, ok := s.Destination(r.Prefix); ok {
			routes[to] = Route{
				Node: s.NodeName(node), Destination: s.NodeName(to), Cost: topo.Cost(r.Cost),
				Via: s.Neighbour(node, r.Interface), Interface: r.Interface,
			}
		}
	}
	return slices.DeleteFunc(routes, func(r Route) bool { return r.Node == "" }), err
}

func deliveringRoutes(t *verdict.Tables, from int) (routes []Route) {
	for to := range t.Nodes {
		path := t.Follow(from, to)
		if to != from && path.Delivers {
			routes = append(routes, Route{
				Node: t.NodeName(from), Destination: t.NodeName(to), Cost: path.Cost,
				Via: t.NodeName(path.First.Peer.Node), Interface: path.First.Own.Interface,
			})
		}
	}
	return routes
}

// Vectors returns what the neighbours of the named nodes, or of all, have advertised.
func (l *Lab) Vectors(ctx context.Context, nodes ...string) ([]Vector, error) {
	s, chosen, err := l.loadNodes(nodes...)
	if err != nil {
		return nil, err
	}
	return askNodes(ctx, s, chosen, func(node int) ([]Vector, error) {
		vectors, err := daemonVectors(ctx, s, node)
		return vectors, unlessDead(s, node, err)
	})
}

func daemonVectors(ctx context.Context, s *lab.Snapshot, node int) (vectors []Vector, err error) {
	held, err := s.Machine.Daemon(node).Vectors(ctx)
	for _, h := range held {
		v := Vector{
			Node: s.NodeName(node), Neighbour: s.Neighbour(node, h.Interface), Interface: h.Interface,
			LinkCost: topo.Cost(h.Cost), Distances: map[string]topo.Cost{},
		}
		for _, r := range h.Routes {
			if to, ok := s.Destination(r.Prefix); ok {
				v.Distances[s.NodeName(to)] = topo.Cost(r.Cost)
			}
		}
		vectors = append(vectors, v)
	}
	slices.SortStableFunc(vectors, func(a, b Vector) int { return cmp.Compare(a.Neighbour, b.Neighbour) })
	return vectors, err
}

// askNodes gathers the answers of some nodes, in order.
func askNodes[T any](ctx context.Context, s *lab.Snapshot, nodes []int, ask func(node int) ([]T, error)) ([]T, error) {
	answers := make([][]T, len(nodes))
	err := parallel.For(ctx, len(nodes), func(i int) (err error) {
		answers[i], err = ask(nodes[i])
		if err != nil {
			return fmt.Errorf("node %s: %w", s.NodeName(nodes[i]), err)
		}
		return nil
	})
	return slices.Concat(answers...), err
}

// unlessDead forgives a node's silence if it has no running daemon.
func unlessDead(s *lab.Snapshot, node int, err error) error {
	if err == nil {
		return nil
	}
	if pid, pidErr := s.Machine.DaemonPID(node); pid == 0 && pidErr == nil {
		return nil
	}
	return err
}
