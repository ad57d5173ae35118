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
