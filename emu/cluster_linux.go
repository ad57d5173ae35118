package emu

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"emu/emu/internal/cluster"
	"emu/emu/internal/lab"
	"emu/topo"
)

// addCluster adds the machines of a lab that is spread over a cluster.
func (status *Status) addCluster(ctx context.Context, s *lab.Snapshot) error {
	spread, ok := s.Machine.(*cluster.Machine)
	if !ok {
		return nil
	}
	health, err := spread.Health(ctx)
	if err != nil {
		return err
	}
	status.Cluster = &ClusterStatus{Job: s.State.Cluster.Job, Machines: make([]MachineStatus, len(health)), Warnings: spread.Warnings(health)}
	machines := status.Cluster.Machines
	for i, h := range health {
		machines[i] = MachineStatus{
			Name: h.Name, Address: h.Machine.Tunnel, Lost: h.Lost, Processor: h.Usage.Processor, MemoryBytes: h.Usage.Memory,
			Rejected: h.Tunnel.Rejected, Replayed: h.Tunnel.Replayed,
		}
		for _, peer := range h.Tunnel.Peers {
			machines[i].SentBytes += peer.SentBytes
		}
	}
	for i, node := range s.Specs.Nodes {
		if node.Machine < len(machines) {
			status.Nodes[i].Machine = machines[node.Machine].Name
			machines[node.Machine].Nodes++
		}
	}
	return nil
}

// DiagnoseMachines tries what a lab needs of the cluster that [Options.Machines] and
// [Options.Slurm] ask for, by spreading a small one over it and removing that.
func DiagnoseMachines(ctx context.Context, o Options) []Check {
	o.New, o.NoWait = true, true
	t, err := topo.Parse(fmt.Sprint("doctor", os.Getpid()), []byte(everyPair(o.Machines)))
	var trial *Lab
	if err == nil {
		trial, err = Up(ctx, t, o)
	}
	if errors.Is(err, cluster.ErrNoMachines) {
		return []Check{newCheck("allocation", "", err)}
	}
	checks := []Check{newCheck("allocation", "", nil), newCheck("user namespaces", "on every machine", err)}
	if err != nil {
		return checks
	}
	err = trial.tryEveryPair(ctx)
	err = errors.Join(err, trial.Down(context.WithoutCancel(ctx)))
	return append(checks, newCheck("UDP", "between every two machines", err))
}

// everyPair is a topology of so many routers, with a link between every two.
func everyPair(routers int) string {
	var nodes, links []string
	for a := range routers {
		nodes = append(nodes, fmt.Sprint("r", a))
		for b := range a {
			links = append(links, fmt.Sprintf("r%d r%d", a, b))
		}
	}
	return fmt.Sprintf("{nodes: [%s], links: [%s]}", strings.Join(nodes, ", "), strings.Join(links, ", "))
}

// tryEveryPair waits for the routes, each of which needs its own link.
func (l *Lab) tryEveryPair(ctx context.Context) error {
	status, err := l.Status(ctx)
	if err != nil {
		return err
	}
	// A problem that names no node, such as a tunnel that is not heard, explains those that do.
	if i := slices.IndexFunc(status.Problems, func(p Problem) bool { return p.Kind == Broken && p.Node == "" }); i >= 0 {
		return errors.New(status.Problems[i].Text)
	}
	const patience = 10 * time.Second
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return l.Wait(ctx)
}
