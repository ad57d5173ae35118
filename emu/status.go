package emu

import (
	"net/netip"
	"time"

	"emu/emu/internal/spec"
	"emu/emu/internal/verdict"
	"emu/topo"
)

// Status is a lab as it is now.
type Status struct {
	Name      string        `json:"name"`
	Converged bool          `json:"converged"`
	Protocol  topo.Protocol `json:"protocol"`
	// Packed is set if the routers share a few processes. A node's PID is then that of its pack.
	Packed bool `json:"packed,omitzero"`
	// Expect is what Converged demands of the routes. Under [topo.ExpectNone] it says nothing of them.
	Expect topo.Demand `json:"expect"`
	// Shaper names what delays and loses packets: "netem", "relay" or "none".
	Shaper string       `json:"shaper"`
	Relay  *RelayStatus `json:"relay,omitempty"`
	// WirePID is the id of the process that passes carriers on, and is the relay; or 0.
	WirePID int          `json:"wire_pid,omitzero"`
	Nodes   []NodeStatus `json:"nodes"`
	Links   []LinkStatus `json:"links"`
	// Cluster is set for a lab that is spread over machines.
	Cluster *ClusterStatus `json:"cluster,omitempty"`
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
type NodeState = verdict.NodeState

// The states of a node.
const (
	NodeRunning = verdict.NodeRunning
	NodeStopped = verdict.NodeStopped
	// NodeDead has lost its daemon or its machine, and NodeMissing its namespace.
	NodeDead    = verdict.NodeDead
	NodeMissing = verdict.NodeMissing
)

// NodeKind says what a node is.
type NodeKind string

// The kinds of node.
const (
	RouterNode NodeKind = "router"
	HostNode   NodeKind = "host"
	SwitchNode NodeKind = "switch"
)

// NodeStatus describes a node.
type NodeStatus struct {
	Name string   `json:"name"`
	Kind NodeKind `json:"kind"`
	// Address is invalid for a switch, and may be for a manual node.
	Address netip.Addr `json:"address"`
	// Address6 is valid in a dual-stack lab.
	Address6 netip.Addr `json:"address6,omitzero"`
	Netns    string     `json:"netns"`
	Host     bool       `json:"host,omitzero"`
	// Guest is the [Guest.Source] of a host that emu did not start. Its state is [NodeMissing] once it is gone.
	Guest string `json:"guest,omitempty"`
	// Manual is set if the node's addresses and routes are left to its user.
	Manual bool `json:"manual,omitzero"`
	// Machine is the one that the node runs on, in a cluster.
	Machine string `json:"machine,omitempty"`
	// PID is the daemon's, or 0. In a cluster it is that which commands in the node see.
	PID   int       `json:"pid"`
	State NodeState `json:"state"`
	// Malformed and OffLink count routing packets that the daemon ignored, and
	// OverLimit what it refused because a table was full.
	Malformed uint64           `json:"malformed,omitzero"`
	OffLink   uint64           `json:"off_link,omitzero"`
	OverLimit uint64           `json:"over_limit,omitzero"`
	Container *ContainerStatus `json:"container,omitempty"`
	// Program is nil if the node runs none, or is stopped.
	Program *ProgramStatus `json:"program,omitempty"`
}

// ProgramState says how far a node's `run` has come.
type ProgramState = spec.ProgramState

// The states of a program. It runs while anything that it started does, unless its shell has failed.
const (
	ProgramRunning = spec.ProgramRunning
	ProgramDone    = spec.ProgramDone
	ProgramFailed  = spec.ProgramFailed
)

// ProgramStatus describes a node's `run`.
type ProgramStatus struct {
	State ProgramState `json:"state"`
	// ExitStatus is nil while it runs, and if it was killed along with the process that watched it.
	ExitStatus *int `json:"exit_status,omitempty"`
	// Signal, such as "SIGSEGV", is set if ExitStatus is 128 plus its number.
	Signal string `json:"signal,omitempty"`
	// Background is set if the shell succeeded, and the last process that it left has failed.
	Background bool `json:"background,omitzero"`
}

// String completes a sentence that begins "the program", as in "failed with status 1".
func (p ProgramStatus) String() string { return spec.Outcome(p).String() }

// ContainerStatus describes a node's container.
type ContainerStatus struct {
	// Engine is "podman" or "docker", and Name the container's there.
	Engine  string `json:"engine"`
	Name    string `json:"name"`
	Running bool   `json:"running"`
}

// LinkState says whether a link carries packets.
type LinkState = verdict.LinkState

// The states of a link.
const (
	LinkUp   = verdict.LinkUp
	LinkDown = verdict.LinkDown
	LinkCut  = verdict.LinkCut
	// LinkMissing has had an interface deleted.
	LinkMissing = verdict.LinkMissing
)

// LinkStatus describes a link.
type LinkStatus struct {
	Ends  [2]LinkEnd `json:"ends"`
	Cost  topo.Cost  `json:"cost"`
	Up    bool       `json:"up"`
	State LinkState  `json:"state"`
	// Partitioned is set if a partition has cut the link, which [Lab.Heal] undoes.
	Partitioned bool `json:"partitioned,omitzero"`
	// Shaping is written as in a topology file: "delay 2ms loss 1%". If the
	// directions differ it reads "forward: …; reverse: …".
	Shaping string `json:"shaping,omitempty"`
}

// LinkEnd is one interface of a link.
type LinkEnd struct {
	Node      string `json:"node"`
	Interface string `json:"interface"`
	// Address is valid on a numbered link.
	Address netip.Addr `json:"address,omitzero"`
	// Cut is set if a cut in one direction drops what this end sends.
	Cut bool `json:"cut,omitzero"`
	// Shaping is that of what this end sends, if the directions differ.
	Shaping string `json:"shaping,omitempty"`
	// Port is, on a switch, "forwarding", "blocking", "listening", "learning" or "disabled".
	Port string `json:"port,omitempty"`
}
