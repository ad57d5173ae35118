package verdict

import (
	"bytes"
	"net/netip"
	"slices"

	"emu/emu/internal/judge"
	"emu/emu/internal/network"
	"emu/topo"
)

// resolver finds the neighbours behind one node's next hops, as ARP and neighbour discovery would.
type resolver struct {
	*Observation
	node int
	// known spares a large table a search for each route.
	known map[nextHop]judge.Hop
	err   error
}

type nextHop struct {
	iface   int
	address netip.Addr
}

func (r *resolver) resolve(iface int, address netip.Addr) judge.Hop {
	next := nextHop{iface, address}
	hop, known := r.known[next]
	if !known {
		hop = r.search(next)
		r.known[next] = hop
	}
	return hop
}

func (r *resolver) search(next nextHop) judge.Hop {
	for _, p := range r.Ports[r.node] {
		if r.Observed.Nodes[r.node].Interfaces[p.Own.Index].Speaker != next.iface {
			continue
		}
		if neighbour, found := r.searchAcross(p, next); found {
			return judge.Hop{Link: int32(p.Link), Neighbour: int32(neighbour)}
		}
	}
	return judge.Astray
}

func (r *resolver) searchAcross(p network.Port, next nextHop) (neighbour int, found bool) {
	if !r.OnLAN(p) {
		return p.Peer.Node, r.peerHas(p, next.address) || r.standsIn(p.Peer, next)
	}
	if m, has := r.members()[lanAddress{r.Nodes[p.Peer.Node].LAN, next.address}]; has && m.Node != r.node {
		return m.Node, true
	}
	for _, far := range r.Across(p) {
		if r.standsIn(far.Own, next) {
			return far.Own.Node, true
		}
	}
	return 0, false
}

// lanAddress is an address on the LAN with an index.
type lanAddress struct {
	lan     int
	address netip.Addr
}

// findMembers maps each address on a LAN to the member that answers for it, by the rules of [resolver.peerHas].
func (o *Observation) findMembers() map[lanAddress]topo.Member {
	members := map[lanAddress]topo.Member{}
	for lan := range o.LANs {
		for _, m := range o.LANs[lan].Members {
			end, have := o.End(m), &o.Observed.Nodes[m.Node]
			if !o.LinkStates[m.Link].hasCarrier() {
				for _, address := range []netip.Addr{end.Address, end.Address6, network.LinkLocal(network.MAC(*end))} {
					members[lanAddress{lan, address}] = m
				}
			}
			for _, a := range have.Addresses {
				if address := a.Prefix.Addr(); address.Is4() || a.Index == have.Interfaces[end.Index].Speaker {
					members[lanAddress{lan, address}] = m
				}
			}
		}
	}
	return members
}

// peerHas reports whether the far end of a link answers for an address. As in Linux, ARP
// answers for any address of a node, and neighbour discovery only for those of the interface.
func (r *resolver) peerHas(p network.Port, address netip.Addr) bool {
	// The far end of a dead link may have lost its addresses, which is not the route's fault.
	if !r.LinkStates[p.Link].hasCarrier() {
		return true
	}
	peer := &r.Observed.Nodes[p.Peer.Node]
	for _, a := range peer.Addresses {
		if a.Prefix.Addr() == address && (address.Is4() || a.Index == peer.Interfaces[p.Peer.Index].Speaker) {
			return true
		}
	}
	return false
}

// standsIn reports whether a neighbour gets the packets for an address that it
// lacks, by a permanent neighbour entry or by proxy ARP.
func (r *resolver) standsIn(end topo.End, next nextHop) bool {
	peer := r.Observed.Nodes[end.Node].Interfaces[end.Index]
	own, err := r.resolutions[r.node]()
	if err != nil {
		r.err = err
		return false
	}
	for _, entry := range own.Permanent {
		if entry.Index == next.iface && entry.Address == next.address {
			return bytes.Equal(entry.MAC, peer.MAC)
		}
	}
	far, err := r.resolutions[end.Node]()
	if err != nil {
		r.err = err
	}
	return next.address.Is4() && slices.Contains(far.ProxyARP, peer.Speaker)
}
