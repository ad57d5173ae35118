package topo

import (
	"errors"
	"fmt"
	"slices"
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
		return nil, placed(t.ipv6At, errors.New(`RIP carries only IPv4, and emu has no RIPng; use Babel, or remove "ipv6: true"`))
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

	g, components := p.metricGraph()
	if p.Routing.Protocol == RIP {
		err = t.planRIP(p, g, components)
	} else {
		err = t.planBabel(p, g, components)
	}
	if err != nil {
		return nil, err
	}
	p.warnOfCase()
	p.warnOfHostNames()
	p.warnOfHops(g, components)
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
