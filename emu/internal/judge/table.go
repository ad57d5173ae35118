package judge

import (
	"net/netip"
	"slices"

	"emu/emu/internal/spec"
)

// Hop is one way that a node sends packets: over a link to a neighbour, which is never a switch, both by
// index into the plan. The hops that reach no neighbour have a negative Link.
type Hop struct{ Link, Neighbour int32 }

// Hops that reach no neighbour.
var (
	NoRoute = Hop{Link: -1}
	Discard = Hop{Link: -2}
	// Astray is a route whose interface or gateway is not a neighbour's.
	Astray = Hop{Link: -3}
	// Local keeps the packets, since the node has their address itself.
	Local = Hop{Link: -4}
)

// Leaves reports whether the hop reaches a neighbour.
func (h Hop) Leaves() bool { return h.Link >= 0 }

// Resolver says where one node's packets go when a route sends them out of an
// interface to an address. The answer is Astray if nobody there takes them.
type Resolver func(iface int, next netip.Addr) Hop

// source is the sort of route that decides for a target.
type source uint8

const (
	// byOther is a route for just the target, or for a part of it, that emu's daemon did not make.
	byOther source = iota
	byDaemon
	// byCovering is a route for more than the target, such as a default route.
	byCovering
)

// Table holds the set of hops that a node uses for each target.
type Table struct {
	first   []Hop
	sources []source
	// several holds the whole set, for the few targets that have more than one hop.
	several map[int][]Hop
}

// Tables gives a node's table, or nil if it is dead or a switch. The judge asks only for those that it needs.
type Tables func(node int) *Table

// TablesOf gives tables that have been read already.
func TablesOf(read []*Table) Tables { return func(node int) *Table { return read[node] } }

// Hops returns the hops among which packets for a target are shared. There is at least one.
func (t *Table) Hops(to int) []Hop {
	if hops := t.several[to]; hops != nil {
		return hops
	}
	return t.first[to : to+1]
}

func (t *Table) add(to int, hop Hop) {
	switch hops := t.Hops(to); {
	case t.first[to] == unset:
		t.first[to] = hop
	case !slices.Contains(hops, hop):
		t.several[to] = append(slices.Clone(hops), hop)
	}
}

// unset marks a target that has not been looked up yet.
var unset = Hop{Link: -5}

func newTable(targets int) *Table {
	return &Table{first: slices.Repeat([]Hop{unset}, targets), sources: make([]source, targets), several: map[int][]Hop{}}
}

// probe is an address that packets for a target really have.
type probe struct {
	address netip.Addr
	target  int
	// whole stands for all of the target's prefix, so that routes for parts of it do not count.
	whole bool
}

// Table looks up each target as the kernel does, whoever made the routes.
func (j *Judge) Table(routes []spec.KernelRoute, resolve Resolver) *Table {
	table := newTable(len(j.Targets))
	for i, chosen := range j.choose(routes) {
		p := j.probes[i]
		if chosen < 0 {
			table.add(p.target, NoRoute)
			continue
		}
		switch r := &routes[chosen]; {
		case r.Prefix.Bits() < j.Targets[p.target].Prefix.Bits():
			table.sources[p.target] = byCovering
		case r.ByDaemon:
			table.sources[p.target] = byDaemon
		}
		for path := chosen; path == chosen || path < len(routes) && routes[path].Sibling; path++ {
			table.add(p.target, hopOf(&routes[path], p, resolve))
		}
	}
	for _, to := range j.addressless {
		table.add(to, NoRoute)
	}
	return table
}

// choose returns the index of the route that wins for each probe, or -1. The
// probes are sorted, so those that a route covers lie side by side.
func (j *Judge) choose(routes []spec.KernelRoute) []int {
	chosen := slices.Repeat([]int{-1}, len(j.probes))
	p := 0
	for i := range routes {
		r := &routes[i]
		if r.Sibling {
			continue
		}
		for p = j.firstProbeFrom(r.Prefix.Addr(), p); p < len(j.probes) && r.Prefix.Contains(j.probes[p].address); p++ {
			if probe := &j.probes[p]; probe.whole && r.Prefix.Bits() > j.Targets[probe.target].Prefix.Bits() {
				continue
			}
			if chosen[p] < 0 || beats(r, &routes[chosen[p]]) {
				chosen[p] = i
			}
		}
	}
	return chosen
}

// firstProbeFrom finds the first probe at or above an address. The kernel lists
// routes in order, so that is usually the one after the last route's.
func (j *Judge) firstProbeFrom(address netip.Addr, guess int) int {
	if guess > 0 && guess < len(j.probes) && j.probes[guess].address == address && j.probes[guess-1].address != address {
		return guess
	}
	p, _ := slices.BinarySearchFunc(j.probes, address, func(p probe, a netip.Addr) int { return p.address.Compare(a) })
	return p
}

// beats reports whether the kernel prefers a route to one that it lists earlier.
// IPv6 asks the local table first, while IPv4 searches it and the main one as one.
func beats(r, earlier *spec.KernelRoute) bool {
	sameLength := r.Prefix.Bits() == earlier.Prefix.Bits()
	switch {
	case r.InLocalTable != earlier.InLocalTable && (sameLength || r.Prefix.Addr().Is6()):
		return r.InLocalTable
	case !sameLength:
		return r.Prefix.Bits() > earlier.Prefix.Bits()
	}
	return r.Priority < earlier.Priority
}

func hopOf(r *spec.KernelRoute, p probe, resolve Resolver) Hop {
	switch {
	case r.Local:
		return Local
	case r.Discards:
		return Discard
	case r.Gateway.IsValid():
		return resolve(r.Interface, r.Gateway)
	case p.whole: // no neighbour answers for every address
		return Astray
	}
	return resolve(r.Interface, p.address)
}
