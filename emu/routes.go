package emu

import "emu/topo"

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
