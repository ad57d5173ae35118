package verdict

import (
	"bytes"
	"net/netip"
	"slices"

	"emu/emu/internal/judge"
	"emu/emu/internal/network"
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
		own := r.Observed.Nodes[r.node].Interfaces[p.Own.Index]
		if own.Speaker == next.iface && (r.peerHas(p, next.address) || r.peerStandsIn(p, next)) {
			return judge.Hop{Link: int32(p.Link), Neighbour: int32(p.Peer.Node)}
		}
	}
	return judge.Astray
}

// peerHas follows Linux: ARP answers for any address of a node, and neighbour
// discovery only for those of the interface.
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

// peerStandsIn reports whether a neighbour gets the packets for an address that it
// lacks, by a permanent neighbour entry or by proxy ARP.
func (r *resolver) peerStandsIn(p network.Port, next nextHop) bool {
	peer := r.Observed.Nodes[p.Peer.Node].Interfaces[p.Peer.Index]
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
	far, err := r.resolutions[p.Peer.Node]()
	if err != nil {
		r.err = err
	}
	return next.address.Is4() && slices.Contains(far.ProxyARP, peer.Speaker)
}
