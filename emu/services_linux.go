package emu

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"os"
	"slices"

	"emu/dvd"
	"emu/emu/internal/daemon"
	"emu/emu/internal/namespace"
	"emu/emu/internal/process"
	"emu/emu/internal/relay"
	"emu/emu/internal/shape"
	"emu/emu/internal/wiring"
)

const relaySlot process.Slot = 0

// slot is taken from the node's address, which stays with it through changes.
func (v *view) slot(node int) process.Slot {
	a := v.Plan.Nodes[node].Address.As4()
	return process.Slot(a[2])<<8 | process.Slot(a[3])
}

func (v *view) daemonOwner(node int) process.Owner {
	return process.Owner{Mark: v.Mark, Role: process.Daemon, Node: v.name(node)}
}

// daemonConfig tells a daemon its own interfaces and their costs, and no more.
func (v *view) daemonConfig(node int) dvd.Config {
	c := dvd.Config{
		Protocol:   dvd.Protocol(v.Plan.Routing.Protocol),
		Interval:   v.Plan.Routing.Interval,
		Horizon:    dvd.Horizon(v.Plan.Routing.Horizon),
		Infinity:   dvd.Cost(v.Plan.Routing.Infinity),
		MetricUnit: dvd.Cost(v.Plan.MetricUnit),
	}
	for _, family := range v.families() {
		own := v.address(node, family)
		c.Announce = append(c.Announce, netip.PrefixFrom(own, own.BitLen()))
	}
	// The order breaks ties between equal routes.
	for _, p := range slices.SortedFunc(slices.Values(v.ports[node]), func(a, b wiring.Port) int {
		return cmp.Or(cmp.Compare(v.name(a.Peer.Node), v.name(b.Peer.Node)), cmp.Compare(v.Plan.Links[a.Link].ID, v.Plan.Links[b.Link].ID))
	}) {
		link := v.Plan.Links[p.Link]
		i := dvd.Interface{Name: p.Own.Interface, Cost: dvd.Cost(link.Cost)}
		if link.Subnet.IsValid() {
			i.Announce = []netip.Prefix{link.Subnet}
		}
		for _, family := range v.families() {
			if v.Plan.Nodes[p.Peer.Node].Host {
				i.Host = append(i.Host, v.address(p.Peer.Node, family))
			}
		}
		c.Interfaces = append(c.Interfaces, i)
	}
	return c
}

// syncServices makes a node run what it should.
func (v *view) syncServices(ctx context.Context, node int, revive bool, gate *process.Gate) error {
	err := v.syncDaemon(ctx, node, revive, gate)
	if err == nil {
		err = v.syncRunner(node, revive)
	}
	if err == nil && v.IsStopped(node) {
		err = v.enter(node, func(n *namespace.Namespace) error { return wiring.FlushRoutes(n, v.Plan.Nodes[node].NoDaemon) })
	}
	if err != nil {
		return fmt.Errorf("node %s: %w", v.name(node), err)
	}
	return nil
}

func (v *view) syncDaemon(ctx context.Context, node int, revive bool, gate *process.Gate) error {
	pid, err := process.Holder(v.dir(), v.slot(node))
	switch {
	case err != nil:
	case v.IsStopped(node) || !v.hasDaemon(node):
		if err = v.endDaemon(node); err == nil && pid != 0 {
			err = v.enter(node, func(n *namespace.Namespace) error { return wiring.FlushRoutes(n, false) })
		}
	case pid != 0:
		err = v.daemonDir(v.name(node)).Configure(ctx, v.daemonConfig(node))
		if err != nil && revive && ctx.Err() == nil { // it is dying or frozen, or speaks another protocol
			if err = v.endDaemon(node); err == nil {
				err = v.startDaemon(node, gate)
			}
		}
	case revive:
		err = v.startDaemon(node, gate)
	}
	return err
}

func (v *view) startDaemon(node int, gate *process.Gate) error {
	dir := v.daemonDir(v.name(node))
	service, err := daemon.Service(v.daemonOwner(node), v.dir(), dir, v.slot(node), v.daemonConfig(node))
	if err != nil {
		return err
	}
	_, statErr := os.Stat(string(dir))
	if err := os.MkdirAll(string(dir), 0o700); err != nil {
		return err
	}
	service.Gate = gate
	return v.enter(node, func(n *namespace.Namespace) error {
		if statErr == nil { // an earlier daemon may have left another protocol's routes
			if err := wiring.FlushRoutes(n, false); err != nil {
				return err
			}
		}
		return n.Do(service.Start)
	})
}

func (v *view) endDaemon(node int) error {
	if pid, err := process.Holder(v.dir(), v.slot(node)); err != nil || pid == 0 {
		return err
	}
	return process.End(v.Mark, func(o process.Owner) bool { return o == v.daemonOwner(node) })
}

func (v *view) needsRelay() bool { return v.Backend == shape.Relay && v.needsBackend() }

func (v *view) syncRelay(ctx context.Context) error {
	owner := process.Owner{Mark: v.Mark, Role: process.Relay}
	pid, err := process.Holder(v.dir(), relaySlot)
	switch {
	case err != nil:
		return err
	case !v.needsRelay() && pid == 0:
		return nil
	case !v.needsRelay():
		return process.End(v.Mark, func(o process.Owner) bool { return o == owner })
	case pid == 0:
		if err := (process.Service{Owner: owner, LabDir: v.dir(), Slot: relaySlot}).Start(); err != nil {
			return err
		}
	}
	return relay.Configure(ctx, v.dir(), v.relayConfig())
}

func (v *view) relayConfig() relay.Config {
	config := relay.Config{Mark: v.Mark}
	for i, node := range v.Plan.Nodes {
		config.Nodes = append(config.Nodes, relay.Node{Netns: node.Netns, Ports: v.shapes(v.ports[i])})
	}
	return config
}
