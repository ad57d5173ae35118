package verdict

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"emu/emu/internal/judge"
	"emu/emu/internal/network"
	"emu/emu/internal/spec"
	"emu/topo"
)

// Machine is where a lab runs.
type Machine interface {
	Observe(ctx context.Context) (*spec.Observed, error)
	Routes(node int, ipv6 bool) ([]spec.KernelRoute, error)
	Resolution(node int) (spec.Resolution, error)
	Drift(ctx context.Context, observed *spec.Observed, scope spec.Comparison, least spec.Harm) ([]spec.Drift, error)
	Daemon(node int) spec.Folder
	Outcome(node int) (spec.Outcome, error)
}

// Subject is a lab that is to be judged.
type Subject struct {
	*network.Network
	Specs   *spec.Lab
	Machine Machine
	// Compared is how much of the lab is searched for drift.
	Compared spec.Comparison
	// Cut holds the IDs of the links that are cut, and CutFrom the indexes of the
	// interfaces whose outgoing frames are dropped.
	Cut, CutFrom []int
	// Unfinished is set while a command is changing the lab, or if one was killed.
	Unfinished bool
	// NeedsWireProcess is set if links depend on it, and UsesRelay if frames pass through it.
	NeedsWireProcess, UsesRelay bool
}

// Observation is what is alive in a lab at one moment.
type Observation struct {
	Subject
	Observed   *spec.Observed
	NodeStates []NodeState
	LinkStates []LinkState
	Judge      *judge.Judge
	// crashes are the users' daemons that have failed, if no wrong route can tell of that.
	crashes []Problem
	// resolutions are read only for the rare next hop that no neighbour has.
	resolutions []func() (spec.Resolution, error)
	// members finds who answers for an address on a LAN.
	members func() map[lanAddress]topo.Member
}

// Observe looks at a lab's nodes and links.
func (s Subject) Observe(ctx context.Context) (*Observation, error) {
	observed, err := s.Machine.Observe(ctx)
	if err != nil {
		return nil, err
	}
	o := s.given(observed)
	if s.Expected() == topo.ExpectNone {
		o.crashes, err = o.findCrashes()
	}
	return o, err
}

// given works out what follows from a machine's findings.
func (s Subject) given(observed *spec.Observed) *Observation {
	o := &Observation{Subject: s, Observed: observed}
	for node := range s.Nodes {
		o.NodeStates = append(o.NodeStates, o.nodeState(node))
		o.resolutions = append(o.resolutions, sync.OnceValues(func() (spec.Resolution, error) { return s.Machine.Resolution(node) }))
	}
	for link := range s.Links {
		o.LinkStates = append(o.LinkStates, o.linkState(link))
	}
	o.members = sync.OnceValue(o.findMembers)
	o.Judge = judge.New(s.Network, o.alive())
	return o
}

func (o *Observation) findCrashes() (crashes []Problem, err error) {
	for node, want := range o.Specs.Nodes {
		if want.Routing != spec.ForeignDaemon || o.NodeStates[node] != NodeRunning {
			continue
		}
		outcome, err := o.Machine.Outcome(node)
		if err != nil {
			return nil, err
		}
		if outcome.State == spec.ProgramFailed {
			text := fmt.Sprintf("the program of router %s %v; `emu node %[1]s restart` runs it again", want.Name, outcome)
			crashes = append(crashes, Problem{Kind: Broken, Node: want.Name, Text: text})
		}
	}
	return crashes, nil
}

func (o *Observation) nodeState(node int) NodeState {
	want, have := &o.Specs.Nodes[node], o.Observed.Nodes[node]
	switch {
	case have.Lost:
		return NodeDead
	case have.Missing:
		return NodeMissing
	case want.Stopped:
		return NodeStopped
	// A user's daemon that has crashed must fail the verdict, not be excused from it.
	case have.PID == 0 && (want.Routing == spec.OwnDaemon || want.Suite != nil):
		return NodeDead
	}
	return NodeRunning
}

// linkState goes by whether the two ends are set up or down, since their carriers
// follow only a moment later.
func (o *Observation) linkState(link int) LinkState {
	state := LinkUp
	if slices.Contains(o.Cut, o.Links[link].ID) || o.IsCutFrom(link, 0) || o.IsCutFrom(link, 1) {
		state = LinkCut
	}
	for _, end := range o.Links[link].Ends {
		iface, exists := o.Observed.Nodes[end.Node].Interfaces[end.Index]
		if !exists {
			return LinkMissing
		}
		if !iface.Up {
			state = LinkDown
		}
	}
	return state
}

// IsCutFrom reports whether a cut in one direction drops what one end of a link sends.
func (s Subject) IsCutFrom(link, side int) bool {
	return slices.Contains(s.CutFrom, s.Links[link].Ends[side].Index)
}

func (s LinkState) hasCarrier() bool { return s == LinkUp || s == LinkCut }

func (o *Observation) isGone(node int) bool {
	return o.Specs.Nodes[node].Guest != nil && o.NodeStates[node] == NodeMissing
}

// hasCarrier reports whether a link should have one. The interface of a guest that
// is gone may live on out of sight, so then the other end is believed.
func (o *Observation) hasCarrier(link int) bool {
	if ends := &o.Links[link].Ends; o.isGone(ends[0].Node) {
		return o.Observed.Nodes[ends[1].Node].Interfaces[ends[1].Index].Carrier
	}
	return o.LinkStates[link].hasCarrier()
}

func (o *Observation) alive() judge.Alive {
	alive := judge.Alive{Guests: o.Specs.Guests()}
	for node, state := range o.NodeStates {
		alive.Nodes = append(alive.Nodes, state == NodeRunning || o.Nodes[node].Host)
	}
	for i, link := range o.Links {
		a, b := link.Ends[0].Node, link.Ends[1].Node
		carrier := o.hasCarrier(i)
		carries := o.LinkStates[i] == LinkUp && link.ShapingFrom(0).Loss < 1 && link.ShapingFrom(1).Loss < 1
		if o.LANOf(i) != nil {
			carries = carries && o.NodeStates[a] != NodeStopped && o.NodeStates[b] != NodeStopped
		} else if o.Nodes[a].Host || o.Nodes[b].Host {
			carries = carrier
		}
		alive.Carriers = append(alive.Carriers, carrier)
		alive.Links = append(alive.Links, carries && alive.Nodes[a] && alive.Nodes[b])
	}
	return alive
}

// labProblems are faults of the emulator, which no routing can mend.
func (o *Observation) labProblems() (problems []Problem) {
	broken := func(node, text string) { problems = append(problems, Problem{Kind: Broken, Node: node, Text: text}) }
	if o.Unfinished {
		broken("", "a command that changes the lab has not finished; if it was killed, `emu up` repairs the lab")
	}
	for _, fault := range o.Observed.Faults {
		broken("", fault)
	}
	if o.NeedsWireProcess && o.Observed.WirePID == 0 && o.Observed.Faults == nil {
		effect := "a lost carrier does not reach a link's far end"
		if o.UsesRelay {
			effect = "delayed links carry nothing, and " + effect
		}
		broken("", "the relay is not running, so "+effect+"; `emu up` starts it")
	}
	for node, state := range o.NodeStates {
		if state == NodeMissing && !o.isGone(node) {
			broken(o.NodeName(node), fmt.Sprintf("the namespace of node %s %v", o.NodeName(node), spec.ErrMissing))
		}
	}
	for i, link := range o.Links {
		for _, end := range link.Ends {
			iface := o.Observed.Nodes[end.Node].Interfaces[end.Index]
			if iface.Up && iface.Carrier != o.hasCarrier(i) {
				name := o.NodeName(end.Node)
				broken(name, fmt.Sprintf("the carrier on %s of %s does not yet show that link %s is %s", end.Interface, name, o.LinkName(i), o.LinkStates[i]))
			}
		}
	}
	for i := range o.LANs {
		problems = append(problems, o.treeProblems(&o.LANs[i])...)
	}
	return append(problems, o.crashes...)
}

// table reads a node's kernel table. That of a dead node or a switch is nil.
func (o *Observation) table(node int) (*judge.Table, error) {
	if !o.hasTable(node) {
		return nil, nil
	}
	routes, err := o.Machine.Routes(node, o.IPv6)
	if err != nil {
		return nil, err
	}
	return o.TableOf(node, routes)
}

func (o *Observation) hasTable(node int) bool {
	return o.NodeStates[node] == NodeRunning && !o.Nodes[node].Switch
}

// TableOf looks up each target in routes that a node has, or had. It returns nil for a dead node or a switch.
func (o *Observation) TableOf(node int, routes []spec.KernelRoute) (*judge.Table, error) {
	if !o.hasTable(node) {
		return nil, nil
	}
	r := &resolver{Observation: o, node: node, known: map[nextHop]judge.Hop{}}
	table := o.Judge.Table(routes, r.resolve)
	return table, r.err
}
