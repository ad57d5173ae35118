package lab

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"emu/emu/internal/network"
)

// Partition cuts every link between groups of nodes, and keeps any earlier partition.
func (s *Snapshot) Partition(ctx context.Context, groups [][]string) (Partition, error) {
	d, err := divide(s.Network, groups)
	if err != nil {
		return Partition{}, err
	}
	links := d.between()
	result := Partition{Through: d.through()}
	if len(links) == 0 && len(result.Through) > 0 {
		return Partition{}, fmt.Errorf("no link joins one group to another; they meet through %s, so add those nodes to the groups", strings.Join(result.Through, ", "))
	}
	if len(links) == 0 {
		return Partition{}, fmt.Errorf("no link of lab %s joins one group to another", s.Name)
	}
	if err := s.addWire(ctx); err != nil {
		return Partition{}, err
	}
	text := "partition"
	for _, group := range groups {
		text += " " + strings.Join(group, ",")
	}
	s.note(text)
	for _, link := range links {
		result.Links = append(result.Links, s.LinkName(link))
		s.State.Partitioned = including(s.State.Partitioned, s.Links[link].ID)
	}
	return result, s.inject(ctx, s.scopeOf(s.partitionedPorts()))
}

// Heal undoes all partitions, and no other fault.
func (s *Snapshot) Heal(ctx context.Context) error {
	ports := s.partitionedPorts()
	if len(ports) == 0 {
		return nil
	}
	s.note("partition --heal")
	s.State.Partitioned = nil
	return s.inject(ctx, s.scopeOf(ports))
}

// partitionedPorts lists one port of each link that a partition has cut.
func (s *Snapshot) partitionedPorts() (ports []network.Port) {
	for i, link := range s.Links {
		if slices.Contains(s.State.Partitioned, link.ID) {
			ports = append(ports, network.Port{Link: i, Own: link.Ends[0], Peer: link.Ends[1]})
		}
	}
	return ports
}
