package emu

import (
	"context"
	"errors"
	"slices"
	"sync"

	"emu/emu/internal/namespace"
	"emu/emu/internal/parallel"
	"emu/emu/internal/process"
	"emu/emu/internal/shape"
	"emu/emu/internal/wiring"
	"emu/topo"
)

// job says how much of the kernel to bring in line with the state. Building,
// changing and repairing a lab, and injecting its faults, are all jobs.
type job struct {
	nodes []int
	// whole makes and removes namespaces and links, and raises every link. It
	// needs all nodes.
	whole bool
	// revive lists the nodes whose daemons may be started. A whole job starts all.
	revive   []int
	progress func(stage string, done, total int)
}

// each runs one stage of a job in parallel, and reports its progress.
func (j job) each(ctx context.Context, stage string, items []int, f func(item int) error) error {
	var mutex sync.Mutex
	done := 0
	return parallel.For(ctx, len(items), func(i int) error {
		err := f(items[i])
		if j.progress != nil {
			mutex.Lock()
			defer mutex.Unlock()
			done++
			j.progress(stage, done, len(items))
		}
		return err
	})
}

// apply saves the state, then makes the kernel match it. The lab must be locked.
func (v *view) apply(ctx context.Context, j job) error {
	// Only a whole job can finish what an interrupted one began.
	stillUnfinished := v.Unfinished && !j.whole
	v.Unfinished = true
	if err := v.Save(); err != nil {
		return err
	}
	if j.whole {
		if err := v.construct(ctx, j); err != nil {
			return err
		}
	}
	err := j.each(ctx, "shaping", j.nodes, func(node int) error {
		err := v.enter(node, func(n *namespace.Namespace) error { return v.configureNode(n, node, j.whole) })
		if !j.whole && errors.Is(err, errMissing) {
			return nil // status reports it, and it does not bar faults next door
		}
		return err
	})
	if err != nil {
		return err
	}
	if err := v.syncRelay(ctx); err != nil {
		return err
	}
	// Daemons that begin together tell each other of many routers in one packet.
	// One by one, each would send a wave through the whole network.
	gate, err := process.NewGate()
	if err != nil {
		return err
	}
	err = j.each(ctx, "daemons", j.nodes, func(node int) error {
		return v.syncServices(ctx, node, j.whole || slices.Contains(j.revive, node), gate)
	})
	if gate.Open(); err != nil {
		return err
	}
	if err := v.syncContainers(ctx, j); err != nil {
		return err
	}
	v.Unfinished = stillUnfinished
	return v.Save()
}

// construct makes exactly the plan's namespaces and veth pairs exist.
func (v *view) construct(ctx context.Context, j job) error {
	if err := v.retire(); err != nil {
		return err
	}
	if err := wiring.PublishNames(v.Plan); err != nil {
		return err
	}
	if err := v.prepareContainers(ctx, j); err != nil {
		return err
	}
	found := make([]wiring.Interfaces, len(v.Plan.Nodes))
	err := j.each(ctx, "namespaces", j.nodes, func(node int) error {
		err := v.enter(node, func(n *namespace.Namespace) (err error) {
			found[node], err = wiring.List(n)
			return err
		})
		if errors.Is(err, errMissing) {
			err = v.createNode(node, "")
		}
		return err
	})
	if err != nil {
		return err
	}

	// What is left in found after the sound links are taken out must go.
	var missing []int
	for i, link := range v.Plan.Links {
		a, b := link.Ends[0], link.Ends[1]
		if found[a.Node].Has(a, b) && found[b.Node].Has(b, a) {
			delete(found[a.Node], a.Index)
			delete(found[b.Node], b.Index)
		} else {
			missing = append(missing, i)
		}
	}
	for node, surplus := range found {
		for index := range surplus {
			if err := v.enter(node, func(n *namespace.Namespace) error { return wiring.Delete(n, index) }); err != nil {
				return err
			}
		}
	}
	return j.each(ctx, "links", missing, func(i int) error {
		link := v.Plan.Links[i]
		return v.enter(link.Ends[0].Node, func(a *namespace.Namespace) error {
			return v.enter(link.Ends[1].Node, func(b *namespace.Namespace) error { return wiring.Create(a, b, link) })
		})
	})
}

func (v *view) retire() error {
	if len(v.Retired) == 0 {
		return nil
	}
	err := process.End(v.Mark, func(o process.Owner) bool {
		return slices.ContainsFunc(v.Retired, func(n topo.PlanNode) bool { return n.Name == o.Node })
	})
	if err == nil {
		err = v.removeNodes(v.Retired)
	}
	if err == nil {
		v.Retired = nil
	}
	return err
}

func (v *view) createNode(node int, adopted string) error {
	// A namespace deleted by hand lives on, nameless, around its processes.
	if err := errors.Join(v.endDaemon(node), v.endRunner(node)); err != nil {
		return err
	}
	if err := namespace.Remove(v.Plan.Nodes[node].Netns, v.Mark); err != nil {
		return err
	}
	return wiring.CreateNode(v.Plan.Nodes[node], v.Mark, adopted)
}

func (v *view) configureNode(n *namespace.Namespace, node int, raise bool) error {
	present, err := wiring.Configure(n, v.Plan, node, v.ports[node])
	if err != nil {
		return err
	}
	// Shaping comes first, so that no packet ever crosses an unshaped link.
	if err := shape.Apply(n, v.Backend, v.shapes(present)); err != nil {
		return err
	}
	for i := 0; raise && i < len(present); i++ {
		if err := wiring.SetUp(n, present[i].Own, true); err != nil {
			return err
		}
	}
	return wiring.SetGateway(n, v.Plan, node, present)
}

func (v *view) shapes(ports []wiring.Port) []shape.Port {
	shapes := make([]shape.Port, len(ports))
	for i, p := range ports {
		link := v.Plan.Links[p.Link]
		shapes[i] = shape.Port{Index: p.Own.Index, Shaping: link.Shaping, Cut: v.Severed(link)}
	}
	return shapes
}

func (v *view) switchEnd(end topo.End, up bool) error {
	return v.enter(end.Node, func(n *namespace.Namespace) error { return wiring.SetUp(n, end, up) })
}
