package topo

import (
	"errors"
	"net/netip"
	"slices"

	"emu/topo/internal/source"
)

// numberNodes gives each node the number it had, or the lowest that is free.
func (p *Plan) numberNodes(previous *Plan) error {
	kept := make(map[string]int, len(previous.Nodes))
	used := make(map[int]bool, len(previous.Nodes))
	for i := range previous.Nodes {
		n := &previous.Nodes[i]
		kept[n.Name] = n.Number()
		used[n.Number()] = true
	}
	next := 0
	for i := range p.Nodes {
		n := &p.Nodes[i]
		n.Serial = kept[n.Name]
		for n.Serial == 0 {
			if next == source.MaxNodes {
				return errors.New("the running and the new nodes together overfill 10.0.0.0/16; take the lab down first")
			}
			if number := nthNumber(next); !used[number] {
				n.Serial = number
			}
			next++
		}
	}
	return nil
}

// nthNumber returns the nth number, from 0, that a node may have. It passes over
// those whose addresses would end in .0 or .255.
func nthNumber(n int) int {
	block, host := n/source.HostsPerBlock, n%source.HostsPerBlock+1
	return block<<8 | host
}

// nodeBlock holds the nodes' own addresses.
var nodeBlock = netip.MustParsePrefix("10.0.0.0/16")

// numberOf returns the number of the node that owns an address of nodeBlock.
func numberOf(address netip.Addr) int {
	octets := address.As4()
	return int(octets[2])<<8 | int(octets[3])
}

// nodeAddress is the inverse of numberOf.
func nodeAddress(number int) netip.Addr {
	return netip.AddrFrom4([4]byte{10, 0, byte(number >> 8), byte(number)})
}

// pair returns the names of a link's ends in sorted order.
func (p *Plan) pair(l *PlanLink) [2]string {
	a, b := p.Nodes[l.Ends[0].Node].Name, p.Nodes[l.Ends[1].Node].Name
	return [2]string{min(a, b), max(a, b)}
}

// inheritLinks gives each link that survives its ID, interface names and
// indexes. Parallel links are matched by their settings first, so that removing
// one disturbs none of the others, and then in order. A link whose interface
// must have another name does not survive.
func (p *Plan) inheritLinks(previous *Plan) {
	type identity struct {
		pair    [2]string
		cost    Cost
		shaping [2]Shaping
		subnet  netip.Prefix
	}
	passes := []func(*Plan, *PlanLink) identity{
		func(p *Plan, l *PlanLink) identity {
			return identity{pair: p.pair(l), cost: l.Cost, shaping: [2]Shaping{l.Shaping, l.Reverse}, subnet: l.Subnet}
		},
		func(p *Plan, l *PlanLink) identity { return identity{pair: p.pair(l), subnet: l.Subnet} },
		func(p *Plan, l *PlanLink) identity { return identity{pair: p.pair(l)} },
	}
	chosen := p.namedInterfaces()
	taken := make([]bool, len(previous.Links))
	for _, identify := range passes {
		candidates := map[identity][]int{}
		for i := range previous.Links {
			if !taken[i] {
				id := identify(previous, &previous.Links[i])
				candidates[id] = append(candidates[id], i)
			}
		}
		for i := range p.Links {
			link := &p.Links[i]
			id := identify(p, link)
			if link.ID != 0 {
				continue
			}
			fitting := slices.IndexFunc(candidates[id], func(old int) bool {
				return p.mayKeepNames(link, p.previousEnds(link, previous, old), chosen)
			})
			if fitting < 0 {
				continue
			}
			match := candidates[id][fitting]
			// The match is usually the first candidate, so it is removed by moving those
			// before it. slices.Delete would move all those after it.
			copy(candidates[id][1:], candidates[id][:fitting])
			candidates[id] = candidates[id][1:]
			taken[match] = true

			link.ID = previous.Links[match].ID
			for side, end := range p.previousEnds(link, previous, match) {
				link.Ends[side].Interface = end.Interface
				link.Ends[side].Index = end.Index
			}
		}
	}
}

// previousEnds returns the ends of a previous link in the order of link's.
func (p *Plan) previousEnds(link *PlanLink, previous *Plan, old int) [2]End {
	ends := previous.Links[old].Ends
	if previous.Nodes[ends[0].Node].Name != p.Nodes[link.Ends[0].Node].Name {
		return [2]End{ends[1], ends[0]}
	}
	return ends
}

// mayKeepNames reports whether a link's old interfaces have the names chosen for it, and none chosen for another.
func (p *Plan) mayKeepNames(link *PlanLink, old [2]End, chosen map[nodeInterface]bool) bool {
	for side, end := range link.Ends {
		had := old[side].Interface
		if end.Interface != had && (end.Interface != "" || chosen[nodeInterface{p.Nodes[end.Node].Name, had}]) {
			return false
		}
	}
	return true
}

// pool hands out numbers in rising order, passing over reserved ones.
type pool struct {
	next     int
	reserved map[int]bool
}

func (p *pool) take() int {
	for p.reserved[p.next] {
		p.next++
	}
	p.next++
	return p.next - 1
}

// numberLinks gives new links their IDs and interface indexes.
func (p *Plan) numberLinks(previous *Plan) {
	ids := pool{next: 1, reserved: map[int]bool{}}
	indexes := pool{next: firstIndex, reserved: map[int]bool{}}
	for _, l := range previous.Links {
		ids.reserved[l.ID] = true
		indexes.reserved[l.Ends[0].Index] = true
		indexes.reserved[l.Ends[1].Index] = true
	}
	for i := range p.Links {
		if l := &p.Links[i]; l.ID == 0 {
			l.ID = ids.take()
			l.Ends[0].Index = indexes.take()
			l.Ends[1].Index = indexes.take()
		}
	}
}

// nameInterfaces gives each new interface its node's lowest free ethN, and the
// first link between two nodes its alternative names.
func (p *Plan) nameInterfaces() {
	named := p.namedInterfaces()
	next := make([]int, len(p.Nodes))
	joined := make(map[[2]int]bool, 2*len(p.Links))
	for i := range p.Links {
		for side := range 2 {
			end, peer := &p.Links[i].Ends[side], p.Links[i].Ends[1-side].Node
			for end.Interface == "" {
				name := interfaceName(next[end.Node])
				next[end.Node]++
				if !named[nodeInterface{p.Nodes[end.Node].Name, name}] {
					end.Interface = name
				}
			}
			if pair := [2]int{end.Node, peer}; !joined[pair] {
				joined[pair] = true
				end.AltName = "to-" + p.Nodes[peer].Name
			}
		}
	}
}
