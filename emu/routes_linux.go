package emu

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"sync"

	"emu/emu/internal/lab"
	"emu/emu/internal/network"
	"emu/emu/internal/parallel"
	"emu/emu/internal/spec"
	"emu/emu/internal/verdict"
	"emu/topo"
)

// Routes returns the routes from the named nodes, or from all, to the other nodes
// that they can reach, in the topology's order, and then to announced prefixes. A host
// or a foreign daemon cannot be asked, so its routes are those in the kernel that
// deliver, at the cost of the path that they take. So are routes to a host on a LAN.
func (l *Lab) Routes(ctx context.Context, nodes ...string) ([]Route, error) {
	s, chosen, err := l.loadNodes(nodes...)
	if err != nil {
		return nil, err
	}
	readTables := sync.OnceValues(func() (*verdict.Tables, error) { return s.Subject().ReadTables(ctx) })
	all := destinationsOf(s.Network)
	return askNodes(ctx, s, chosen, func(node int) (routes []Route, err error) {
		if s.Nodes[node].Switch {
			return nil, nil
		}
		hasDaemon := s.Specs.Nodes[node].Routing == spec.OwnDaemon
		var held map[netip.Prefix]Route
		if hasDaemon {
			held, err = daemonRoutes(ctx, s, node)
			if err != nil {
				return nil, unlessDead(s, node, err)
			}
		}
		for _, to := range all {
			route := held[to.prefix]
			if !hasDaemon || to.inSubnet {
				tables, err := readTables()
				if err != nil {
					return nil, err
				}
				route = deliveringRoute(tables, node, to)
			}
			if route.Via != "" {
				route.Node, route.Destination = s.NodeName(node), to.name
				routes = append(routes, route)
			}
		}
		return routes, nil
	})
}

// KernelRouters names those of the named nodes, or of all, that are routers without emu's
// daemon. Only their kernel routes can be seen: no vectors, no metrics and no past events.
func (l *Lab) KernelRouters(nodes ...string) ([]string, error) {
	s, chosen, err := l.loadNodes(nodes...)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, node := range chosen {
		if s.IsKernelRouter(node) {
			names = append(names, s.NodeName(node))
		}
	}
	return names, nil
}

// destination is a node with an address, or an announced prefix.
type destination struct {
	name string
	// index counts among the nodes or, if announced is set, among those prefixes.
	index     int
	announced bool
	// prefix is what daemons call it. That is a subnet if inSubnet is set, and
	// beyond is then what is left to pay on arriving there.
	prefix   netip.Prefix
	inSubnet bool
	beyond   topo.Cost
}

func destinationsOf(n *network.Network) (all []destination) {
	for i, node := range n.Nodes {
		to := destination{name: node.Name, index: i, prefix: network.Single(node.Address)}
		if p, onPort := n.HomePort(i, node.Address); onPort {
			to.prefix, to.inSubnet = n.Links[p.Link].Subnet, true
			if !n.OnLAN(p) {
				to.beyond = n.Links[p.Link].Cost
			}
		}
		if node.Address.IsValid() {
			all = append(all, to)
		}
	}
	for i, prefix := range n.Announced() {
		all = append(all, destination{name: prefix.String(), index: i, announced: true, prefix: prefix})
	}
	return all
}

func daemonRoutes(ctx context.Context, s *lab.Snapshot, node int) (map[netip.Prefix]Route, error) {
	held, err := s.Machine.Daemon(node).Routes(ctx)
	routes := make(map[netip.Prefix]Route, len(held))
	for _, r := range held {
		route := routes[r.Prefix]
		route.Cost = topo.Cost(r.Cost)
		route.addHop(s.NeighbourAt(node, r.Interface, r.Neighbour), r.Interface)
		routes[r.Prefix] = route
	}
	return routes, err
}

// deliveringRoute returns a node's kernel route, which has no next hop unless the packets arrive.
func deliveringRoute(t *verdict.Tables, from int, to destination) (route Route) {
	target := to.index
	if to.announced {
		target += t.Judge.FirstAnnounced
	}
	path := t.Follow(from, target)
	if !path.Delivers {
		return route
	}
	route.Cost = path.Cost
	for _, hop := range path.Hops {
		port := slices.IndexFunc(t.Ports[from], func(p network.Port) bool { return p.Link == int(hop.Link) })
		route.addHop(t.NodeName(int(hop.Neighbour)), t.Ports[from][port].Own.Interface)
	}
	return route
}

// Vectors returns what the neighbours of the named nodes, or of all, have advertised.
func (l *Lab) Vectors(ctx context.Context, nodes ...string) ([]Vector, error) {
	s, chosen, err := l.loadNodes(nodes...)
	if err != nil {
		return nil, err
	}
	byPrefix := map[netip.Prefix][]destination{}
	for _, to := range destinationsOf(s.Network) {
		byPrefix[to.prefix] = append(byPrefix[to.prefix], to)
	}
	return askNodes(ctx, s, chosen, func(node int) ([]Vector, error) {
		vectors, err := daemonVectors(ctx, s, node, byPrefix)
		return vectors, unlessDead(s, node, err)
	})
}

func daemonVectors(ctx context.Context, s *lab.Snapshot, node int, byPrefix map[netip.Prefix][]destination) (vectors []Vector, err error) {
	held, err := s.Machine.Daemon(node).Vectors(ctx)
	for _, h := range held {
		v := Vector{
			Node: s.NodeName(node), Neighbour: s.NeighbourAt(node, h.Interface, h.Neighbour), Interface: h.Interface,
			LinkCost: topo.Cost(h.Cost), Distances: map[string]topo.Cost{},
		}
		for _, r := range h.Routes {
			for _, to := range byPrefix[r.Prefix] {
				v.Distances[to.name] = topo.Cost(r.Cost) + to.beyond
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
