package topo

import "time"

// Scenario is an experiment: a topology, and steps to take in a lab of it.
type Scenario struct {
	// File is the path that it was read from.
	File     string
	Topology *Topology
	Steps    []Step
	// Points, unless nil, is what the scenario is worth when a daemon is graded.
	Points *float64
}

// Step has exactly one of Fault, Expect, Exec, Stream and Sleep.
type Step struct {
	// Text is the step on one line, and Place its file, line and column.
	Text, Place string

	Fault  *Fault
	Expect *Expectation
	Exec   *Exec
	Stream *Stream
	Sleep  time.Duration
}

// Action is the verb of a link or node command.
type Action string

// The actions on links, and on nodes.
const (
	LinkDown    Action = "down"
	LinkUp      Action = "up"
	LinkCut     Action = "cut"
	LinkSet     Action = "set"
	NodeStop    Action = "stop"
	NodeStart   Action = "start"
	NodeRestart Action = "restart"
)

// The actions on the whole network: cutting every link between groups of nodes,
// and undoing that.
const (
	Partition Action = "partition"
	Heal      Action = "heal"
)

// Fault is a change to a link between two nodes, to one node, or to the whole
// network, which has no Nodes.
type Fault struct {
	Action Action
	Nodes  []string
	// Settings are those of [Topology.SetLink]. The path of a trace is absolute.
	Settings map[string]string
	// OneWay limits LinkCut or LinkSet to the direction from Nodes[0] to Nodes[1].
	OneWay bool
	// Groups are the two or more sides of a Partition.
	Groups [][]string
}

// Claim is what an [Expectation] is about.
type Claim string

// The claims, by their keys in a file.
const (
	ClaimConverged   Claim = "converged"
	ClaimPath        Claim = "path"
	ClaimRoute       Claim = "route"
	ClaimRTT         Claim = "rtt"
	ClaimReachable   Claim = "reachable"
	ClaimUnreachable Claim = "unreachable"
	ClaimThroughput  Claim = "throughput"
)

// Expectation is a claim that must hold.
type Expectation struct {
	Claim Claim
	// Nodes is a whole path, or a source and a destination. The last may be an IP
	// address that is no node's name, for ClaimPath, ClaimRTT, ClaimReachable and
	// ClaimUnreachable. In a path it follows the nodes before the one that has it.
	// For ClaimRoute it may be an announced prefix.
	Nodes []string
	// Not makes ClaimConverged claim that the lab has not converged.
	Not bool
	// Via and Cost, unless zero, narrow ClaimRoute, and Min and Max ClaimRTT.
	Via      string
	Cost     Cost
	Min, Max time.Duration
	// MinRate and MaxRate, unless zero, bound the TCP goodput of ClaimThroughput,
	// and For, unless zero, is how long to measure it.
	MinRate, MaxRate Rate
	For              time.Duration
	// Within is how long the claim may take to come true.
	Within time.Duration
	IPv6   bool
}

// Exec runs a shell command in a node.
type Exec struct {
	Node, Run string
	// Dir is the scenario's folder, where the command runs.
	Dir string
	// Status is the exit status wanted, and Output text that it must print.
	Status  int
	Output  string
	Timeout time.Duration
	// Within, unless zero, is for how long the command is run again until it passes.
	Within time.Duration
}

// Stream sends datagrams one way while a fault happens.
type Stream struct {
	From, To string
	Fault    Fault
	Every    time.Duration
	// For is how long it goes on after the fault. Zero means until the lab has converged.
	For time.Duration
	// MaxOutage and MaxLost, if set, fail the step when they are exceeded.
	MaxOutage *time.Duration
	MaxLost   *int
	IPv6      bool
}
