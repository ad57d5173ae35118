package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"emu/emu/internal/reconcile"
	"emu/emu/internal/spec"
	"emu/topo"
)

// ErrNoGuest means that a lab has no guest of the name asked for.
var ErrNoGuest = errors.New("no such guest")

// AttachOptions are those of emu.Lab.Attach, which describes them.
type AttachOptions struct {
	Name, To     string
	Container    string
	PID          int
	Netns        string
	Interface    string
	Settings     map[string]string
	DefaultRoute bool
	Owner        string
	Notify       func(message string)
}

func (o AttachOptions) check() error {
	sources := 0
	for _, given := range []bool{o.Container != "", o.PID != 0, o.Netns != ""} {
		if given {
			sources++
		}
	}
	if sources != 1 {
		return errors.New("a guest is a container, a process or a namespace; give exactly one of them")
	}
	// The kernel refuses "all" and "default", which are folders of sysctls.
	isPlain, _ := regexp.MatchString(`^(\w[\w.-]{0,14})?$`, o.Interface)
	if !isPlain || o.Interface == "all" || o.Interface == "default" {
		return fmt.Errorf("%q cannot name an interface; use up to 15 letters, digits, '_', '.' and '-', as in eth1", o.Interface)
	}
	return nil
}

// Attach joins a guest to the lab, and returns its node. All else stays as it is, faults and damage included.
func (s *Snapshot) Attach(ctx context.Context, o AttachOptions) (node int, err error) {
	if err := cmp.Or(o.check(), s.NeedsOneMachine("a guest")); err != nil {
		return 0, err
	}
	to, err := s.checkPlace(o)
	if err != nil {
		return 0, err
	}
	candidate, err := s.Local.FindCandidate(o.Container, o.PID, o.Netns)
	if err != nil {
		return 0, err
	}
	guest, err := s.newGuest(o, candidate)
	if err != nil {
		return 0, err
	}
	t := s.State.Topology.Clone()
	addHost(t, s.Plan, topo.Link{Ends: [2]string{o.Name, s.NodeName(to)}})
	if err := t.SetLink(len(t.Links)-1, o.Settings); err != nil {
		return 0, err
	}
	next, err := s.withGuests(t, append(slices.Clone(s.State.Guests), guest))
	if err != nil {
		return 0, err
	}
	node = len(next.Nodes) - 1
	if err := next.checkGuest(node, s.Plan, candidate); err != nil {
		return 0, err
	}
	if s.State.Direct() {
		if err := s.addWire(ctx); err != nil {
			return 0, err
		}
		return s.Attach(ctx, o)
	}

	scope := next.guestScope(node, s.Plan)
	scope.Joins = o.Name
	if err := next.inject(ctx, scope); err != nil {
		next.State.Unfinished = s.State.Unfinished
		return 0, errors.Join(err, next.removeGuest(ctx, node))
	}
	if o.Notify != nil {
		s.reportNewWarnings(next.Plan, o.Notify)
	}
	*s = *next
	s.note(fmt.Sprintf("attach %s --to %s (%s)", o.Name, o.To, guest.Source))
	return node, nil
}

// reportNewWarnings plans the lab again, since a saved plan has lost its warnings.
func (s *Snapshot) reportNewWarnings(next *topo.Plan, notify func(string)) {
	before, err := s.State.Topology.Plan(s.Plan)
	for _, warning := range next.Warnings {
		if err != nil || !slices.Contains(before.Warnings, warning) {
			notify("warning: " + warning)
		}
	}
}

// checkPlace returns the node that the guest is joined to.
func (s *Snapshot) checkPlace(o AttachOptions) (to int, err error) {
	if _, err := s.Find(o.Name); err == nil {
		return 0, fmt.Errorf("lab %s has a node %s already; give the guest another name", s.Name, o.Name)
	}
	to, err = s.Find(o.To)
	if err == nil && s.Nodes[to].Host {
		err = fmt.Errorf("%s is a host; attach the guest to a router or a switch", o.To)
	}
	return to, err
}

// newGuest chooses a name and an index for the interface that are free in the candidate.
func (s *Snapshot) newGuest(o AttachOptions, c reconcile.Candidate) (spec.Guest, error) {
	guest := spec.Guest{Name: o.Name, Source: c.Source, Path: c.Path, ID: c.ID, Owner: o.Owner, Interface: o.Interface, DefaultRoute: o.DefaultRoute}
	for _, other := range s.State.Guests {
		if other.ID == c.ID {
			return guest, fmt.Errorf("%s is in lab %s already, as guest %s", c.Source, s.Name, other.Name)
		}
		if o.Owner != "" && other.Owner == o.Owner {
			return guest, fmt.Errorf("guest %s has the owner %q already; detach it first", other.Name, o.Owner)
		}
	}
	if slices.Contains(c.Names, o.Interface) {
		return guest, fmt.Errorf("%s has an interface %s already; choose another name", c.Source, o.Interface)
	}
	for i := 0; guest.Interface == ""; i++ {
		if name := fmt.Sprint("emu", i); !slices.Contains(c.Names, name) {
			guest.Interface = name
		}
	}
	// The plan gives the link's two ends the lowest free indexes, which this one stays clear of.
	guest.Index = spec.BridgeIndex
	for _, link := range s.Links {
		guest.Index = max(guest.Index, link.Ends[0].Index, link.Ends[1].Index)
	}
	guest.Index += 3
	for slices.Contains(c.Indexes, guest.Index) {
		guest.Index++
	}
	return guest, nil
}

// checkGuest finds what would stop a node from joining a lab that has an earlier plan.
func (s *Snapshot) checkGuest(node int, earlier *topo.Plan, c reconcile.Candidate) error {
	port := s.Ports[node][0]
	to := &s.Nodes[port.Peer.Node]
	if to.Switch && s.LANs[to.LAN].Subnet != earlier.LANs[to.LAN].Subnet {
		return fmt.Errorf("the subnet of switch %s is full; give it a larger one in the topology", to.Name)
	}
	if want := &s.Specs.Nodes[node]; want.Guest.DefaultRoute && len(want.Gateways) == 0 {
		return fmt.Errorf("there is no router with an address at %s, and so no default route to give", to.Name)
	}
	if err := s.prepareWire(); err != nil {
		return err
	}
	return s.Local.CheckCandidate(node, c)
}

// Detach removes a guest from the lab.
func (s *Snapshot) Detach(ctx context.Context, name string) error {
	node, err := s.Find(name)
	if err != nil || s.Specs.Nodes[node].Guest == nil {
		return fmt.Errorf("%w: nothing is attached to lab %s as %q", ErrNoGuest, s.Name, name)
	}
	if err := s.removeGuest(ctx, node); err != nil {
		return err
	}
	s.note("detach " + name)
	return nil
}

func (s *Snapshot) removeGuest(ctx context.Context, node int) error {
	name, link := s.NodeName(node), s.Ports[node][0].Link
	t := s.State.Topology.Clone()
	t.Nodes = slices.Delete(t.Nodes, node, node+1)
	t.Links = slices.Delete(t.Links, link, link+1)
	next, err := s.withGuests(t, slices.DeleteFunc(slices.Clone(s.State.Guests), func(g spec.Guest) bool { return g.Name == name }))
	if err != nil {
		return err
	}
	// The interface goes first, so that a command that is killed leaves a guest to detach again.
	if err := s.Local.UnplugGuest(node); err != nil {
		return err
	}
	id, ends := []int{s.Links[link].ID}, interfacesOf(s.Ports[node])
	wanted := next.State
	wanted.Cut = excluding(wanted.Cut, id)
	wanted.Partitioned = excluding(wanted.Partitioned, id)
	wanted.CutFrom = excluding(wanted.CutFrom, ends)
	wanted.Stopped = slices.DeleteFunc(wanted.Stopped, func(stopped string) bool { return stopped == name })
	wanted.Retired = append(slices.Clone(wanted.Retired), s.Nodes[node])

	scope := spec.Scope{Leaves: name}
	for _, other := range s.guestScope(node, next.Plan).Nodes {
		if remaining, err := next.Find(s.NodeName(other)); err == nil {
			scope.Nodes = append(scope.Nodes, remaining)
		}
	}
	if err := next.inject(ctx, scope); err != nil {
		return err
	}
	wanted.Retired = s.State.Retired
	return wanted.Save()
}

// withGuests returns the lab as it would be with a topology that differs only in its guests.
func (s *Snapshot) withGuests(t *topo.Topology, guests []spec.Guest) (*Snapshot, error) {
	plan, err := planWithGuests(t, s.Plan, guests)
	if err != nil {
		return nil, err
	}
	wanted := *s.State
	wanted.Topology, wanted.Plan, wanted.Guests = t, plan, guests
	return newSnapshot(&wanted), nil
}

// guestScope covers a guest's link and the nodes that are told of it. That is all
// nodes if its cost makes the metric differ from that of the plan without it.
func (s *Snapshot) guestScope(node int, without *topo.Plan) spec.Scope {
	port := s.Ports[node][0]
	scope := s.scopeOf(s.Ports[node])
	scope.Interfaces = interfacesOf(s.Ports[node])
	if s.OnLAN(port) {
		for _, member := range s.Across(port) {
			scope.Nodes = including(scope.Nodes, member.Own.Node)
		}
		// The gateway may remember an earlier owner of the guest's address.
		if gateway, exists := s.GatewayOn(s.LANOf(port.Link)); exists {
			scope.Interfaces = append(scope.Interfaces, gateway.Own.Index)
		}
	}
	if s.MetricUnit != without.MetricUnit || s.MetricScale != without.MetricScale || s.Routing != without.Routing {
		scope.Nodes = s.EveryNode()
	}
	return scope
}
