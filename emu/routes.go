package emu

import (
	"cmp"

	"emu/topo"
)

// Route is an entry of a router's table.
type Route struct {
	Node string `json:"node"`
	// Destination is a node's name, or a prefix that a node announces.
	Destination string    `json:"destination"`
	Cost        topo.Cost `json:"cost"`
	// Via is the next hop that wins ties, and never a switch.
	Via       string `json:"via"`
	Interface string `json:"interface"`
	// Vias and Interfaces list all next hops, beginning with Via, if there are several.
	Vias       Names `json:"vias,omitempty"`
	Interfaces Names `json:"interfaces,omitempty"`
}

func (r *Route) addHop(via, iface string) {
	if r.Via == "" {
		r.Via, r.Interface = via, iface
		return
	}
	r.Vias = cmp.Or(r.Vias, Names(r.Via)) + " " + Names(via)
	r.Interfaces = cmp.Or(r.Interfaces, Names(r.Interface)) + " " + Names(iface)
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
