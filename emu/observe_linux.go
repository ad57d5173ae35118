package emu

import (
	"context"
	"errors"
	"slices"

	"emu/emu/internal/judge"
	"emu/emu/internal/namespace"
	"emu/emu/internal/parallel"
	"emu/emu/internal/process"
	"emu/emu/internal/wiring"
	"emu/topo"
)

// world is what is alive in a lab, as read from the kernel.
type world struct {
	*view
	nodes    []NodeState
	pids     []int
	links    []LinkState
	relayPID int
	judge    *judge.Judge
}

func (v *view) observe(ctx context.Context) (*world, error) {
	count := len(v.Plan.Nodes)
	w := &world{view: v, nodes: make([]NodeState, count), pids: make([]int, count), links: make([]LinkState, len(v.Plan.Links))}
	found := make([]wiring.Interfaces, count)
	err := parallel.For(ctx, count, func(node int) (err error) {
		slot, foreign := v.slot(node), !v.hasDaemon(node)
		if foreign {
			slot = v.runnerSlot(node)
		}
		if w.pids[node], err = process.Holder(v.dir(), slot); err != nil {
			return err
		}
		err = v.enter(node, func(n *namespace.Namespace) (err error) {
			found[node], err = wiring.List(n)
			return err
		})
		switch {
		case errors.Is(err, errMissing):
			w.nodes[node], err = NodeMissing, nil
		case v.IsStopped(node):
			w.nodes[node] = NodeStopped
		// A user's daemon that has crashed must fail the verdict, not be excused from it.
		case w.pids[node] == 0 && !foreign:
			w.nodes[node] = NodeDead
		default:
			w.nodes[node] = NodeRunning
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if w.relayPID, err = process.Holder(v.dir(), relaySlot); err != nil {
		return nil, err
	}

	nodes, links, carriers := make([]bool, count), make([]bool, len(w.links)), make([]bool, len(w.links))
	for i, state := range w.nodes {
		nodes[i] = state == NodeRunning || v.Plan.Nodes[i].Host
	}
	for i, link := range v.Plan.Links {
		w.links[i] = v.linkState(link, found)
		a, b := link.Ends[0].Node, link.Ends[1].Node
		carriers[i] = w.links[i] == LinkUp || w.links[i] == LinkCut
		carries := w.links[i] == LinkUp && link.Shaping.Loss < 1 || carriers[i] && (v.Plan.Nodes[a].Host || v.Plan.Nodes[b].Host)
		links[i] = carries && nodes[a] && nodes[b]
	}
	w.judge = judge.New(v.Plan, judge.Alive{Nodes: nodes, Links: links, Carriers: carriers})
	return w, nil
}

func (v *view) linkState(link topo.PlanLink, found []wiring.Interfaces) LinkState {
	switch a, b := link.Ends[0], link.Ends[1]; {
	case !found[a.Node].Has(a, b) || !found[b.Node].Has(b, a):
		return LinkMissing
	case !found[a.Node].Running(a.Index) || !found[b.Node].Running(b.Index):
		return LinkDown
	case slices.Contains(v.Cut, link.ID):
		return LinkCut
	}
	return LinkUp
}

// table reads a node's kernel table. That of a dead node is nil.
func (w *world) table(node int) (table judge.Table, err error) {
	if w.nodes[node] != NodeRunning {
		return nil, nil
	}
	err = w.enter(node, func(n *namespace.Namespace) error {
		routes, err := wiring.Routes(n, make([]judge.KernelRoute, 0, len(w.nodes)), w.Plan.IPv6)
		table = w.judge.Table(node, routes)
		return err
	})
	return table, err
}

func (w *world) tables(ctx context.Context) ([]judge.Table, error) {
	tables := make([]judge.Table, len(w.nodes))
	return tables, parallel.For(ctx, len(tables), func(node int) (err error) {
		tables[node], err = w.table(node)
		return err
	})
}
