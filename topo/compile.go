package topo

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
)

// Plan checks the topology and works out what it becomes in the kernel.
//
// Previous is the plan of the running lab, or nil. Nodes that it has keep
// their addresses, and links between the same two nodes keep their IDs,
// interface names and indexes. What is new takes no address, ID or index that
// previous uses. Neither t nor previous is changed.
func (t *Topology) Plan(previous *Plan) (*Plan, error) {
	nodes, err := t.check()
	if err != nil {
		return nil, err
	}
	if t.IPv6 && t.Routing.Protocol == RIP {
		if err = errors.New(`RIP carries only IPv4, and emu has no RIPng; use Babel, or remove "ipv6: true"`); t.ipv6At != nil {
			err = t.ipv6At.wrap(err)
		}
		return nil, err
	}
	if previous == nil {
		previous = &Plan{}
	}
	if err := previous.checkEnds(); err != nil {
		return nil, err
	}

	p := &Plan{
		Name:     t.Name,
		Routing:  t.Routing.withDefaults(),
		IPv6:     t.IPv6,
		Nodes:    make([]PlanNode, len(nodes)),
		Links:    make([]PlanLink, len(t.Links)),
		Warnings: slices.Clone(t.warnings),
	}
	index := make(map[string]int, len(nodes))
	for i, n := range nodes {
		index[n.Name] = i
		p.Nodes[i] = PlanNode{Node: n.clone(), Netns: t.Name + "-" + n.Name}
	}
	for i, l := range t.Links {
		if err := l.checkCostAsDelay(t.CostUnit); err != nil {
			return nil, linkError(&l, "cost", err)
		}
		link := &p.Links[i]
		link.Ends = [2]End{{Node: index[l.Ends[0]]}, {Node: index[l.Ends[1]]}}
		link.Cost, link.Shaping = l.resolve(t.CostUnit)
		if l.Subnet.IsValid() {
			link.number(l.Subnet)
		}
	}

	if err := p.assignAddresses(previous); err != nil {
		return nil, err
	}
	p.inheritLinks(previous)
	p.numberLinks(previous)
	p.nameInterfaces()

	g, parts := newGraph(p, nil), p.components()
	if p.Routing.Protocol == RIP {
		if err := t.planRIP(p, g, parts); err != nil {
			return nil, err
		}
	} else if blamed, err := p.chooseMetricUnit(g, parts); err != nil {
		return nil, linkError(&t.Links[blamed], "cost", err)
	}
	p.warnOfCase()
	p.warnOfHops(g, parts)
	return p, nil
}

// checkEnds guards against a damaged plan, which may have come from a file.
func (p *Plan) checkEnds() error {
	for _, l := range p.Links {
		for _, end := range l.Ends {
			if end.Node < 0 || end.Node >= len(p.Nodes) {
				return fmt.Errorf("the previous plan is damaged: link %d ends at no node; take the lab down first", l.ID)
			}
		}
	}
	return nil
}

func (p *Plan) assignAddresses(previous *Plan) error {
	kept := make(map[string]netip.Addr, len(previous.Nodes))
	used := make(map[netip.Addr]bool, len(previous.Nodes))
	for _, n := range previous.Nodes {
		kept[n.Name], used[n.Address] = n.Address, true
	}
	next := 0
	for i := range p.Nodes {
		n := &p.Nodes[i]
		for n.Address = kept[n.Name]; !n.Address.IsValid(); next++ {
			if next == maxNodes {
				return errors.New("the running and the new nodes together overfill 10.0.0.0/16; take the lab down first")
			}
			if a := netip.AddrFrom4([4]byte{10, 0, byte(next / hostsPerBlock), byte(next%hostsPerBlock + 1)}); !used[a] {
				n.Address = a
			}
		}
		if p.IPv6 {
			n.Address6 = n.DualAddress()
		}
	}
	return nil
}

// pair returns the names of a link's ends in sorted order.
func (p *Plan) pair(l *PlanLink) [2]string {
	a, b := p.Nodes[l.Ends[0].Node].Name, p.Nodes[l.Ends[1].Node].Name
	return [2]string{min(a, b), max(a, b)}
}

// inheritLinks gives each link that survives its ID, interface names and
// indexes. Parallel links are matched by their settings first, so that removing
// one disturbs none of the others, and then in order.
func (p *Plan) inheritLinks(previous *Plan) {
	type identity struct {
		pair    [2]string
		cost    Cost
		shaping Shaping
		subnet  netip.Prefix
	}
	passes := []func(*Plan, *PlanLink) identity{
		func(p *Plan, l *PlanLink) identity { return identity{p.pair(l), l.Cost, l.Shaping, l.Subnet} },
		func(p *Plan, l *PlanLink) identity { return identity{pair: p.pair(l), subnet: l.Subnet} },
		func(p *Plan, l *PlanLink) identity { return identity{pair: p.pair(l)} },
	}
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
			if link.ID != 0 || len(candidates[id]) == 0 {
				continue
			}
			match := candidates[id][0]
			candidates[id], taken[match] = candidates[id][1:], true

			old := previous.Links[match]
			if previous.Nodes[old.Ends[0].Node].Name != p.Nodes[link.Ends[0].Node].Name {
				old.Ends[0], old.Ends[1] = old.Ends[1], old.Ends[0]
			}
			link.ID = old.ID
			for side, end := range old.Ends {
				link.Ends[side].Interface, link.Ends[side].Index = end.Interface, end.Index
			}
		}
	}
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
		indexes.reserved[l.Ends[0].Index], indexes.reserved[l.Ends[1].Index] = true, true
	}
	for i := range p.Links {
		if l := &p.Links[i]; l.ID == 0 {
			l.ID, l.Ends[0].Index, l.Ends[1].Index = ids.take(), indexes.take(), indexes.take()
		}
	}
}

// nameInterfaces gives each new interface its node's lowest free ethN, and the
// first link between two nodes its alternative names.
func (p *Plan) nameInterfaces() {
	type nodeInterface struct {
		node int
		name string
	}
	inherited := map[nodeInterface]bool{}
	for _, l := range p.Links {
		for _, end := range l.Ends {
			if end.Interface != "" {
				inherited[nodeInterface{end.Node, end.Interface}] = true
			}
		}
	}
	next := make([]int, len(p.Nodes))
	joined := make(map[[2]int]bool, 2*len(p.Links))
	for i := range p.Links {
		for side := range 2 {
			end, peer := &p.Links[i].Ends[side], p.Links[i].Ends[1-side].Node
			for ; end.Interface == ""; next[end.Node]++ {
				if name := "eth" + strconv.Itoa(next[end.Node]); !inherited[nodeInterface{end.Node, name}] {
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
