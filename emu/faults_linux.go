package emu

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"emu/dvd"
	"emu/emu/internal/wiring"
)

// between finds the links that join two nodes, as seen from the first. A node
// written as "A:eth1" picks one among parallel links.
func (v *view) between(a, b string) ([]wiring.Port, error) {
	nameA, interfaceA, _ := strings.Cut(a, ":")
	nameB, interfaceB, _ := strings.Cut(b, ":")
	from, err := v.node(nameA)
	if err != nil {
		return nil, err
	}
	to, err := v.node(nameB)
	if err != nil {
		return nil, err
	}
	ports := slices.DeleteFunc(slices.Clone(v.ports[from]), func(p wiring.Port) bool {
		return p.Peer.Node != to || interfaceA != "" && p.Own.Interface != interfaceA || interfaceB != "" && p.Peer.Interface != interfaceB
	})
	if len(ports) == 0 {
		return nil, fmt.Errorf("lab %s has no link between %s and %s", v.Plan.Name, a, b)
	}
	return ports, nil
}

func (l *Lab) changeLinks(ctx context.Context, a, b string, f func(*view, []wiring.Port) error) error {
	return l.change(ctx, func(v *view) error {
		ports, err := v.between(a, b)
		if err != nil {
			return err
		}
		return f(v, ports)
	})
}

func bothEnds(ports []wiring.Port) job {
	return job{nodes: []int{ports[0].Own.Node, ports[0].Peer.Node}}
}

// note records an action among the lab's events. Its failure, on a full disk,
// must not undo the action.
func (v *view) note(text string) { _ = dvd.Dir(v.dir()).Note(context.Background(), text) }

// inject applies a fault. It is quick, and so is not left half done when ctx ends.
func (v *view) inject(ctx context.Context, j job) error {
	return v.apply(context.WithoutCancel(ctx), j)
}

// LinkDown takes a's end of the link to b down, as `ip link` would. Both
// routers see the carrier go. Like the other link methods, it acts on all
// parallel links unless a node is written with its interface, as "A:eth1".
func (l *Lab) LinkDown(ctx context.Context, a, b string) error {
	return l.changeLinks(ctx, a, b, func(v *view, ports []wiring.Port) error {
		v.note(fmt.Sprintf("link %s %s down", a, b))
		for _, p := range ports {
			if err := v.switchEnd(p.Own, false); err != nil {
				return err
			}
		}
		return nil
	})
}

// LinkCut makes a link drop every packet, and keeps its carrier.
func (l *Lab) LinkCut(ctx context.Context, a, b string) error {
	return l.changeLinks(ctx, a, b, func(v *view, ports []wiring.Port) error {
		v.note(fmt.Sprintf("link %s %s cut", a, b))
		for _, p := range ports {
			if id := v.Plan.Links[p.Link].ID; !slices.Contains(v.Cut, id) {
				v.Cut = append(v.Cut, id)
			}
		}
		return v.inject(ctx, bothEnds(ports))
	})
}

// LinkUp undoes a cut, and raises both ends of a link, whoever lowered them.
func (l *Lab) LinkUp(ctx context.Context, a, b string) error {
	return l.changeLinks(ctx, a, b, func(v *view, ports []wiring.Port) error {
		v.note(fmt.Sprintf("link %s %s up", a, b))
		for _, p := range ports {
			v.Cut = slices.DeleteFunc(v.Cut, func(id int) bool { return id == v.Plan.Links[p.Link].ID })
		}
		for _, p := range ports {
			if err := v.switchEnd(p.Own, true); err != nil {
				return err
			}
			if err := v.switchEnd(p.Peer, true); err != nil {
				return err
			}
		}
		return v.inject(ctx, bothEnds(ports)) // which restores what the kernel forgot with the link
	})
}

// LinkSet changes the named settings of a link while it runs. Keys and values
// are those of a topology file, such as "delay": "20ms"; see [topo.Topology.SetLink].
func (l *Lab) LinkSet(ctx context.Context, a, b string, settings map[string]string) error {
	return l.changeLinks(ctx, a, b, func(v *view, ports []wiring.Port) error {
		t := v.Topology.Clone()
		for _, p := range ports {
			if err := t.SetLink(p.Link, settings); err != nil {
				return err
			}
		}
		plan, err := t.Plan(v.Plan)
		if err != nil {
			return err
		}
		// Parallel links are told apart by their settings, which have just changed.
		for i, old := range v.Plan.Links {
			plan.Links[i].ID, plan.Links[i].Ends = old.ID, old.Ends
		}
		j := bothEnds(ports)
		if plan.MetricUnit != v.Plan.MetricUnit || plan.Routing != v.Plan.Routing {
			j.nodes = v.everyNode()
		}
		old := *v.State
		v.Topology, v.Plan = t, plan
		if err := v.chooseBackend(); err != nil {
			return err
		}
		text := fmt.Sprintf("link %s %s set", a, b)
		for _, key := range slices.Sorted(maps.Keys(settings)) {
			text += fmt.Sprintf(" --%s %s", key, settings[key])
		}
		v.note(text)
		if err := v.inject(ctx, j); err != nil {
			return errors.Join(err, newView(&old).inject(ctx, j))
		}
		return nil
	})
}

// NodeStop powers a router off. Its links keep their carriers and drop every
// packet, so its neighbours learn of it only from the silence.
func (l *Lab) NodeStop(ctx context.Context, node string) error { return l.power(ctx, node, false) }

// NodeStart powers a router on, or restarts its daemon if that was killed.
func (l *Lab) NodeStart(ctx context.Context, node string) error { return l.power(ctx, node, true) }

func (l *Lab) power(ctx context.Context, name string, on bool) error {
	return l.change(ctx, func(v *view) error {
		node, err := v.node(name)
		if err != nil {
			return err
		}
		name := v.name(node)
		v.Stopped = slices.DeleteFunc(v.Stopped, func(stopped string) bool { return stopped == name })
		if on {
			v.note("node " + name + " start")
		} else {
			v.note("node " + name + " stop")
			v.Stopped = append(v.Stopped, name)
		}
		nodes := []int{node}
		for _, p := range v.ports[node] {
			if !slices.Contains(nodes, p.Peer.Node) {
				nodes = append(nodes, p.Peer.Node)
			}
		}
		return v.inject(ctx, job{nodes: nodes, revive: nodes[:1]})
	})
}
