package emu

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	"emu/dvd"
	"emu/topo"
)

// Status is a lab as it is now.
type Status struct {
	Name      string        `json:"name"`
	Converged bool          `json:"converged"`
	Protocol  topo.Protocol `json:"protocol"`
	// Shaper names what delays and loses packets: "netem", "relay" or "none".
	Shaper string       `json:"shaper"`
	Relay  *RelayStatus `json:"relay,omitempty"`
	Nodes  []NodeStatus `json:"nodes"`
	Links  []LinkStatus `json:"links"`
	// Problems holds the worst of ProblemCount reasons for not having converged.
	Problems     []Problem `json:"problems,omitempty"`
	ProblemCount int       `json:"problem_count,omitzero"`
}

// RelayStatus tells how well the relay has kept up since the lab came up.
type RelayStatus struct {
	PID       int    `json:"pid"`
	Forwarded uint64 `json:"forwarded"`
	// Dropped counts frames that the emulator lost, not the links' own losses.
	Dropped uint64 `json:"dropped"`
	// Late counts frames that left over a millisecond after they were due.
	Late   uint64        `json:"late"`
	MaxLag time.Duration `json:"max_lag_ns"`
}

// Strained reports whether the relay's own limits may have coloured results: it
// has dropped frames, or sent more than a stray few late.
func (r *RelayStatus) Strained() bool { return r.Dropped > 0 || r.Late > 10+r.Forwarded/100 }

// NodeState says whether a node is alive.
type NodeState string

// The states of a node.
const (
	NodeRunning NodeState = "running"
	NodeStopped NodeState = "stopped"
	// NodeDead has lost its daemon, and NodeMissing its namespace.
	NodeDead    NodeState = "dead"
	NodeMissing NodeState = "missing"
)

// NodeStatus describes a node.
type NodeStatus struct {
	Name    string     `json:"name"`
	Address netip.Addr `json:"address"`
	// Address6 is valid in a dual-stack lab.
	Address6 netip.Addr `json:"address6,omitzero"`
	Netns    string     `json:"netns"`
	Host     bool       `json:"host,omitzero"`
	// PID is the daemon's, or 0.
	PID   int       `json:"pid"`
	State NodeState `json:"state"`
	// Malformed and OffLink count routing packets that the daemon ignored, and
	// OverLimit what it refused because a table was full.
	Malformed uint64           `json:"malformed,omitzero"`
	OffLink   uint64           `json:"off_link,omitzero"`
	OverLimit uint64           `json:"over_limit,omitzero"`
	Container *ContainerStatus `json:"container,omitempty"`
}

// LinkState says whether a link carries packets.
type LinkState string

// The states of a link.
const (
	LinkUp   LinkState = "up"
	LinkDown LinkState = "down"
	LinkCut  LinkState = "cut"
	// LinkMissing has had its veth pair deleted.
	LinkMissing LinkState = "missing"
)

// LinkStatus describes a link.
type LinkStatus struct {
	Ends  [2]LinkEnd `json:"ends"`
	Cost  topo.Cost  `json:"cost"`
	Up    bool       `json:"up"`
	State LinkState  `json:"state"`
	// Shaping is written as in a topology file: "delay 2ms loss 1%".
	Shaping string `json:"shaping,omitempty"`
}

// LinkEnd is one interface of a link.
type LinkEnd struct {
	Node      string `json:"node"`
	Interface string `json:"interface"`
	// Address is valid on a numbered link.
	Address netip.Addr `json:"address,omitzero"`
}

// ProblemKind classes a [Problem]. More may be added.
type ProblemKind string

// The kinds of problem.
const (
	Loop       ProblemKind = "loop"
	BlackHole  ProblemKind = "black-hole"
	StaleRoute ProblemKind = "stale-route"
	WrongRoute ProblemKind = "wrong-route"
	WrongCost  ProblemKind = "wrong-cost"
	// Broken is a fault of the lab itself, not of its routing.
	Broken ProblemKind = "broken"
)

// Problem is one reason why a lab has not converged.
type Problem struct {
	Kind        ProblemKind `json:"kind"`
	Node        string      `json:"node,omitempty"`
	Destination string      `json:"destination,omitempty"`
	Text        string      `json:"text"`
}

// ConvergenceError reports a lab whose routes were not right in time.
type ConvergenceError struct {
	// Problems holds the worst of Count problems.
	Problems []Problem
	Count    int
}

func (e *ConvergenceError) Error() string {
	var text strings.Builder
	text.WriteString("the lab has not converged:")
	for _, p := range e.Problems {
		text.WriteString("\n  " + p.Text)
	}
	if more := e.Count - len(e.Problems); more > 0 {
		fmt.Fprintf(&text, "\n  and %d more", more)
	}
	return text.String()
}

// Route is an entry of a router's table.
type Route struct {
	Node        string    `json:"node"`
	Destination string    `json:"destination"`
	Cost        topo.Cost `json:"cost"`
	Via         string    `json:"via"`
	Interface   string    `json:"interface"`
}

// Vector is what one neighbour last advertised to a router.
type Vector struct {
	Node      string    `json:"node"`
	Neighbour string    `json:"neighbour"`
	Interface string    `json:"interface"`
	LinkCost  topo.Cost `json:"link_cost"`
	// Distances leaves out what the neighbour does not offer, or calls infinite.
	Distances map[string]topo.Cost `json:"distances"`
}

// Event is a change of a link, a neighbour or a route, or a command that caused one.
type Event struct {
	Time time.Time `json:"time"`
	// Node is empty for a command.
	Node string `json:"node,omitempty"`
	// Kind is [dvd.Note] for a command or a message.
	Kind        dvd.EventKind `json:"kind"`
	Neighbour   string        `json:"neighbour,omitempty"`
	Interface   string        `json:"interface,omitempty"`
	Destination string        `json:"destination,omitempty"`
	Cost        topo.Cost     `json:"cost,omitzero"`
	// Loop, for a count to infinity, begins and ends with the same node.
	Loop []string `json:"loop,omitempty"`
	Text string   `json:"text"`
}

// CountToInfinity is the kind of event that says that a distance has been round
// a loop. The route changes that follow it are the count.
const CountToInfinity dvd.EventKind = "count-to-infinity"

// Delivery is what became of a message.
type Delivery struct {
	From      string `json:"from"`
	To        string `json:"to"`
	Delivered bool   `json:"delivered"`
	// Path lists the nodes where it was seen, from the sender on.
	Path    []string `json:"path"`
	Failure string   `json:"failure,omitempty"`
}

// Echo is the answer to a ping, or to one step of a trace.
type Echo struct {
	From   string `json:"from"`
	To     string `json:"to"`
	Family Family `json:"family"`
	// Reached is set if To itself answered.
	Reached bool `json:"reached"`
	// Responder is the node that answered, if any did.
	Responder string        `json:"responder,omitempty"`
	RTT       time.Duration `json:"rtt_ns,omitzero"`
	// Failure says why To was not reached, but is empty at a trace's way points.
	Failure string `json:"failure,omitempty"`
	// Separate is set if the topology does not join the two, even with no fault.
	Separate bool `json:"separate,omitzero"`
}

// Family is a version of IP.
type Family int

// The families. A lab has IPv6 if its topology says so.
const (
	IPv4 Family = 4
	IPv6 Family = 6
)

func (f Family) String() string { return fmt.Sprintf("IPv%d", int(f)) }

// ContainerStatus describes a node's container.
type ContainerStatus struct {
	// Engine is "podman" or "docker", and Name the container's there.
	Engine  string `json:"engine"`
	Name    string `json:"name"`
	Running bool   `json:"running"`
}

// Check is one finding of [Diagnose].
type Check struct {
	Name  string `json:"name"`
	Works bool   `json:"works"`
	// Optional is set if most labs can do without it.
	Optional bool `json:"optional,omitzero"`
	// Detail says how it works, or why not and what to do.
	Detail string `json:"detail,omitempty"`
}
