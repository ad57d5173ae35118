package lab

import (
	"fmt"
	"slices"

	"emu/emu/internal/spec"
	"emu/topo"
)

// addHost adds a link to t, and a host as its first end. The plan is t's.
func addHost(t *topo.Topology, plan *topo.Plan, link topo.Link) {
	if len(t.Nodes) == 0 { // its links imply them
		for _, node := range plan.Nodes {
			t.Nodes = append(t.Nodes, topo.Node{Name: node.Name})
		}
	}
	t.Nodes = append(t.Nodes, topo.Node{Name: link.Ends[0], Host: true})
	t.Links = append(t.Links, link)
}

// planWithGuests plans a topology that has the guests as hosts, and gives them the interfaces that were chosen for them.
func planWithGuests(t *topo.Topology, previous *topo.Plan, guests []spec.Guest) (*topo.Plan, error) {
	plan, err := t.Plan(previous)
	if err != nil {
		return nil, err
	}
	wanted := spec.Wanted{Guests: guests}
	for i := range plan.Links {
		end := &plan.Links[i].Ends[0]
		if guest := wanted.Guest(plan.Nodes[end.Node].Name); guest != nil {
			end.Interface, end.Index = guest.Interface, guest.Index
		}
	}
	return plan, nil
}

// successor returns the lab as it should be under a topology, with the guests that can stay.
// It says why each of the others cannot. The plan is that of the topology alone.
func (s *Snapshot) successor(t *topo.Topology, plan *topo.Plan) (next *Snapshot, dropped []string, err error) {
	t = t.Clone()
	find := func(name string) int {
		return slices.IndexFunc(plan.Nodes, func(n topo.PlanNode) bool { return n.Name == name })
	}
	var kept []spec.Guest
	for _, node := range s.Specs.Guests() {
		guest, link := *s.Specs.Nodes[node].Guest, s.State.Topology.Links[s.Ports[node][0].Link]
		to := find(link.Ends[1])
		switch {
		case find(guest.Name) >= 0:
			return nil, nil, fmt.Errorf("node %s has the name of a guest; rename it, or run `emu detach %[1]s` first", guest.Name)
		case s.Machine.IsGone(node):
			dropped = append(dropped, fmt.Sprintf("detached guest %s, since %s is gone", guest.Name, guest.Source))
		case to < 0 || plan.Nodes[to].Host:
			dropped = append(dropped, fmt.Sprintf("detached guest %s, since the lab no longer has a router or switch %s", guest.Name, link.Ends[1]))
		default:
			addHost(t, plan, link)
			kept = append(kept, guest)
		}
	}
	plan, err = planWithGuests(t, s.Plan, kept)
	if err != nil && len(kept) > 0 {
		err = fmt.Errorf("%w; the lab's guests count too, and `emu detach` removes one", err)
	}
	if err != nil {
		return nil, nil, err
	}
	wanted := s.State.Successor(t, plan)
	wanted.Guests = kept
	return newSnapshot(wanted), dropped, nil
}
