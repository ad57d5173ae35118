package emu

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"sync"

	"emu/dvd"
	"emu/emu/internal/judge"
	"emu/emu/internal/parallel"
	"emu/emu/internal/process"
	"emu/emu/internal/wiring"
	"emu/topo"
)

// directory turns what daemons and packets speak of into the topology's names.
type directory struct {
	*view
	owners map[netip.Addr]int
}

func (v *view) directory() directory {
	d := directory{v, make(map[netip.Addr]int, len(v.Plan.Nodes))}
	for i, node := range v.Plan.Nodes {
		if d.owners[node.Address] = i; v.Plan.IPv6 {
			d.owners[node.Address6] = i
		}
	}
	for _, link := range v.Plan.Links {
		for _, end := range link.Ends {
			if end.Address.IsValid() {
				d.owners[end.Address] = end.Node
			}
		}
	}
	return d
}

// owner returns the name of the node with an address, or else the address.
func (d directory) owner(a netip.Addr) string {
	if node, ok := d.owners[a]; ok {
		return d.name(node)
	}
	return a.String()
}

// destination returns the node that a prefix stands for, if there is one.
func (d directory) destination(p netip.Prefix) (int, bool) {
	node, ok := d.owners[p.Addr()]
	return node, ok && p.IsSingleIP() && p.Addr().Is4()
}

func (d directory) prefixName(p netip.Prefix) string {
	if node, ok := d.destination(p); ok {
		return d.name(node)
	}
	if node, ok := d.owners[p.Addr()]; ok && p.IsSingleIP() {
		return d.name(node) + judge.IPv6Suffix
	}
	return p.String()
}

func (v *view) port(node int, iface string) (wiring.Port, bool) {
	for _, p := range v.ports[node] {
		if p.Own.Interface == iface {
			return p, true
		}
	}
	return wiring.Port{}, false
}

// neighbour names the node across an interface. One that is gone has only its own name.
func (v *view) neighbour(node int, iface string) string {
	if p, ok := v.port(node, iface); ok {
		return v.name(p.Peer.Node)
	}
	return iface
}

// costText takes zero as no route.
func costText(c dvd.Cost) string {
	if c == 0 {
		return "infinite"
	}
	return topo.Cost(c).String()
}

// askDaemons gathers answers from the named nodes' daemons, in order. A dead
// router has none.
func askDaemons[T any](ctx context.Context, l *Lab, names []string, ask func(directory, int, dvd.Dir) ([]T, error)) ([]T, error) {
	v, nodes, err := l.loadNodes(names...)
	if err != nil {
		return nil, err
	}
	d, answers := v.directory(), make([][]T, len(nodes))
	err = parallel.For(ctx, len(nodes), func(i int) (err error) {
		name := v.name(nodes[i])
		if answers[i], err = ask(d, nodes[i], v.daemonDir(name)); err == nil {
			return nil
		}
		if pid, holderErr := process.Holder(v.dir(), v.slot(nodes[i])); pid == 0 && holderErr == nil {
			return nil
		}
		return fmt.Errorf("node %s: %w", name, err)
	})
	return slices.Concat(answers...), err
}

// Routes returns the routes from the named nodes, or from all, to the other
// nodes that they can reach, in the topology's order. A host or a user's
// own daemon cannot be asked, so its routes are those in the kernel that deliver, at the
// cost of the path that they take.
func (l *Lab) Routes(ctx context.Context, nodes ...string) ([]Route, error) {
	var read sync.Once
	var w *world
	var tables []judge.Table
	var readErr error
	return askDaemons(ctx, l, nodes, func(d directory, node int, dir dvd.Dir) ([]Route, error) {
		if !d.hasDaemon(node) {
			read.Do(func() {
				if w, readErr = d.observe(ctx); readErr == nil {
					tables, readErr = w.tables(ctx)
				}
			})
			if readErr != nil {
				return nil, readErr
			}
			return w.deliveringRoutes(tables, node), nil
		}
		held, err := dir.Routes(ctx)
		routes := make([]Route, len(d.Plan.Nodes))
		for _, r := range held {
			if to, ok := d.destination(r.Prefix); ok {
				routes[to] = Route{d.name(node), d.name(to), topo.Cost(r.Cost), d.neighbour(node, r.Interface), r.Interface}
			}
		}
		return slices.DeleteFunc(routes, func(r Route) bool { return r.Node == "" }), err
	})
}

func (w *world) deliveringRoutes(tables []judge.Table, from int) (routes []Route) {
	for to := range w.Plan.Nodes {
		walk := w.judge.Follow(tables, from, to)
		if to == from || walk.Loops || walk.Lost != "" {
			continue
		}
		r := Route{Node: w.name(from), Destination: w.name(to), Via: w.name(walk.Nodes[1])}
		for _, link := range walk.Links {
			r.Cost += w.Plan.Links[link].Cost
		}
		first := slices.IndexFunc(w.ports[from], func(p wiring.Port) bool { return p.Link == walk.Links[0] })
		r.Interface = w.ports[from][first].Own.Interface
		routes = append(routes, r)
	}
	return routes
}

// Vectors returns what the neighbours of the named nodes, or of all, have advertised.
func (l *Lab) Vectors(ctx context.Context, nodes ...string) ([]Vector, error) {
	return askDaemons(ctx, l, nodes, func(d directory, node int, dir dvd.Dir) ([]Vector, error) {
		held, err := dir.Vectors(ctx)
		var vectors []Vector
		for _, h := range held {
			v := Vector{d.name(node), d.neighbour(node, h.Interface), h.Interface, topo.Cost(h.Cost), map[string]topo.Cost{}}
			for _, r := range h.Routes {
				if to, ok := d.destination(r.Prefix); ok {
					v.Distances[d.name(to)] = topo.Cost(r.Cost)
				}
			}
			vectors = append(vectors, v)
		}
		slices.SortStableFunc(vectors, func(a, b Vector) int { return cmp.Compare(a.Neighbour, b.Neighbour) })
		return vectors, err
	})
}
