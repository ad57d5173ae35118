package emu

import "emu/topo"

// Forwarding is what one node does with packets for a destination.
type Forwarding struct {
	Node string `json:"node"`
	// Link is an index into the plan's links, or -1 if the node sends them nowhere.
	// A switch's leads to the member by which packets leave its LAN.
	Link int `json:"link"`
	// Cost is that of the path that they take, if they are delivered.
	Delivers bool      `json:"delivers"`
	Cost     topo.Cost `json:"cost"`
	// Problem is Loop, BlackHole or empty.
	Problem ProblemKind `json:"problem,omitempty"`
}

// Branching is a node's forwarding with all its next hops.
type Branching struct {
	Forwarding
	// Hops are those among which a router or host shares packets, beginning with that over Link.
	Hops []Hop `json:"hops,omitempty"`
}

// Hop is a step toward a destination. Both its fields are indexes into the plan.
type Hop struct {
	// Link is the one by which packets leave.
	Link int `json:"link"`
	// Node is the next router or the destination, at the link's far end or across its LAN.
	Node int `json:"node"`
}
