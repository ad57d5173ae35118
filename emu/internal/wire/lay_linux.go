package wire

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"sync"

	"github.com/containernetworking/plugins/pkg/utils/sysctl"

	"emu/emu/internal/namespace"
	"emu/emu/internal/parallel"
	"emu/emu/internal/process"
	"emu/emu/internal/spec"
	"emu/emu/internal/wire/shape"
)

// Lay makes the wire's namespace and exactly the veth pairs of w exist. The
// nodes' namespaces must exist already. It returns the Index of each plug that
// it made, whose interface is down. progress, which may be nil, is told how many
// of those are done, by one goroutine at a time. It may start the wire's process.
func (l Lab) Lay(ctx context.Context, w spec.Wire, progress func(done, total int)) (made []int, err error) {
	n, err := namespace.Open(w.Netns, l.Mark)
	isNew := errors.Is(err, fs.ErrNotExist)
	if isNew {
		n, err = l.createNamespace(w.Netns)
	}
	if err != nil {
		return nil, err
	}
	defer n.Close()
	if isNew && UsesRelay(w) {
		// The relay's start is mostly waiting for the kernel, so it goes on beside the rest.
		var starting sync.WaitGroup
		defer starting.Wait()
		starting.Go(func() { _ = l.ask(ctx, w, request{Lanes: lanesOf(w)}) }) // Serve tries again, and reports
	}
	missing, misnamed, err := prune(n, portsOf(w))
	if err != nil {
		return nil, err
	}
	if err := l.rename(ctx, n, w, misnamed); err != nil {
		return nil, err
	}
	if len(missing) == 0 {
		return nil, nil
	}

	nodes := byNode(missing)
	var mu sync.Mutex
	err = parallel.For(ctx, len(nodes), func(i int) error {
		if err := l.plugIn(w, nodes[i]); err != nil {
			return err
		}
		mu.Lock()
		defer mu.Unlock()
		for _, p := range nodes[i] {
			made = append(made, p.near.Index)
		}
		if progress != nil {
			progress(len(made), len(missing))
		}
		return nil
	})
	slices.Sort(made)
	if err != nil {
		return made, err
	}
	return made, raise(ctx, n, missing)
}

func (l Lab) createNamespace(name string) (*namespace.Namespace, error) {
	// A process from before would keep a deleted wire, and its veth pairs, alive.
	if err := process.EndService(l.Dir, slot); err != nil {
		return nil, err
	}
	if err := namespace.Remove(name, l.Mark); err != nil {
		return nil, err
	}
	err := namespace.Create(name, l.Mark, "", func() error {
		// Without IPv6 a port has no address, and so nothing to say.
		if _, err := sysctl.Sysctl("net/ipv6/conf/default/disable_ipv6", "1"); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return shape.PrepareLoopback()
	})
	if err != nil {
		return nil, err
	}
	return namespace.Open(name, l.Mark)
}

// prune removes the veth pairs that do not lead to their plugs, and returns the
// ports that are then missing, and those that have another name.
func prune(n *namespace.Namespace, ports []port) (missing, misnamed []port, err error) {
	surplus, err := listVeths(n)
	if err != nil {
		return nil, nil, err
	}
	ids := netnsIDs{}
	for _, p := range ports {
		link := surplus[p.index()]
		sound := link != nil && link.ParentIndex == p.near.Index
		if sound {
			id, err := ids.of(n, p.near.Netns)
			if err != nil {
				return nil, nil, err
			}
			sound = id >= 0 && link.NetNsID == id
		}
		if !sound {
			missing = append(missing, p)
			continue
		}
		delete(surplus, p.index())
		if link.Name != p.name {
			misnamed = append(misnamed, p)
		}
	}
	return missing, misnamed, removeVeths(n, surplus)
}

// netnsIDs remembers the ids by which the wire knows the nodes' namespaces.
type netnsIDs map[string]int

// of returns -1 for a namespace that no port has led to.
func (ids netnsIDs) of(wire *namespace.Namespace, name string) (int, error) {
	if id, known := ids[name]; known {
		return id, nil
	}
	file, err := os.Open(namespace.Path(name))
	if err != nil {
		return 0, err
	}
	defer file.Close()
	ids[name], err = wire.Netlink.GetNetNsIdByFd(int(file.Fd()))
	if err != nil {
		return 0, fmt.Errorf("identify namespace %s: %w", name, err)
	}
	return ids[name], nil
}

// byNode groups ports by the namespace that they lead to.
func byNode(ports []port) (nodes [][]port) {
	place := map[string]int{}
	for _, p := range ports {
		i, known := place[p.near.Netns]
		if !known {
			i = len(nodes)
			place[p.near.Netns] = i
			nodes = append(nodes, nil)
		}
		nodes[i] = append(nodes[i], p)
	}
	return nodes
}

// plugIn makes the veth pairs of ports that all lead to one node.
func (l Lab) plugIn(w spec.Wire, ports []port) error {
	node, err := namespace.Open(ports[0].near.Netns, l.Mark)
	if err != nil {
		return err
	}
	defer node.Close()
	wire, err := os.Open(namespace.Path(w.Netns))
	if err != nil {
		return err
	}
	defer wire.Close()
	for _, p := range ports {
		if err := createVeth(node, wire, p); err != nil {
			return fmt.Errorf("make %s of %s: %w", p.near.Interface, p.near.Node, err)
		}
	}
	if w.Backend == spec.Netem {
		return nil
	}
	return limitOffloads(node, ports)
}

// raise gives new ports their qdiscs, and then raises them. On an interface that
// is up, each new qdisc would wait for an RCU grace period.
func raise(ctx context.Context, n *namespace.Namespace, ports []port) error {
	settings := make([]shape.Port, len(ports))
	for i, p := range ports {
		settings[i] = p.settings(false)
	}
	differences, err := shape.Compare(n, settings)
	if err != nil {
		return fmt.Errorf("read %s: %w", n.Name, err)
	}
	if err := mend(ctx, n, ports, slices.DeleteFunc(differences, shape.Difference.IsFilter)); err != nil {
		return err
	}
	for _, p := range ports {
		if err := n.SetUp(p.index(), true); err != nil {
			return fmt.Errorf("raise %s in %s: %w", p.name, n.Name, err)
		}
	}
	return nil
}
