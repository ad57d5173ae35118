package topo

import (
	"errors"
	"fmt"
	"slices"
)

// Plan checks the topology and works out what it becomes in the kernel.
//
// Previous is the plan of the running lab, or nil. Nodes that it has keep
// their numbers and addresses, LANs their subnets, and links between the same
// two nodes their IDs, interface names and indexes. What is new takes no
// address, ID or index that previous uses. Neither t nor previous is changed.
func (t *Topology) Plan(previous *Plan) (*Plan, error) {
	y, err := t.check()
	if err != nil {
		return nil, err
	}
	if t.IPv6 && t.Routing.Protocol == RIP {
		return nil, placed(t.ipv6At, errors.New(`RIP carries only IPv4, and emu has no RIPng; use Babel, or remove "ipv6: true"`))
	}
	if previous == nil {
		previous = &Plan{}
	}
	if err := previous.checkIndexes(); err != nil {
		return nil, err
	}

	p := &Plan{
		Name:     t.Name,
		Routing:  t.Routing.withDefaults(),
		IPv6:     t.IPv6,
		Seed:     clonePointer(t.Seed),
		Nodes:    make([]PlanNode, len(y.nodes)),
		Links:    make([]PlanLink, len(t.Links)),
		Warnings: slices.Clone(t.warnings),
	}
	for i, n := range y.nodes {
		p.Nodes[i] = PlanNode{Node: n.clone(), Netns: t.Name + "-" + n.Name}
		if n.Manual && n.IsRouter() {
			p.Nodes[i].NoDaemon = true
		}
	}
	if err := t.checkDaemons(p); err != nil {
		return nil, err
	}
	if err := p.planLinks(y); err != nil {
		return nil, err
	}
	if err := t.resolveFiles(p, previous); err != nil {
		return nil, err
	}
	if err := t.resolveConfigs(p, previous); err != nil {
		return nil, err
	}
	if err := p.numberNodes(previous); err != nil {
		return nil, err
	}
	if err := p.planLANs(y, previous); err != nil {
		return nil, err
	}
	p.inheritLinks(previous)
	p.numberLinks(previous)
	p.nameInterfaces()
	p.numberInterfaces(y, previous)
	p.addressNodes(y)
	p.fitInterval()
	if err := t.numberTransferLinks(p); err != nil {
		return nil, err
	}

	g, components := p.metricGraph()
	switch p.Routing.Protocol {
	case RIP:
		err = t.planRIP(p, g, components)
	case OSPF:
		err = t.planOSPF(p)
	default:
		err = t.planBabel(p, g, components)
	}
	if err != nil {
		return nil, err
	}
	t.warnOfHeldScripts(p)
	p.warnOfMTUs()
	p.warnOfCase()
	p.warnOfHostNames()
	p.warnOfHops(g, components)
	return p, nil
}

// checkIndexes refuses a plan that refers to nodes, links or LANs that it lacks. A plan
// that comes from a file may be damaged.
func (p *Plan) checkIndexes() error {
	for _, l := range p.Links {
		for _, end := range l.Ends {
			if end.Node < 0 || end.Node >= len(p.Nodes) {
				return fmt.Errorf("the previous plan is damaged: link %d ends at no node; take the lab down first", l.ID)
			}
		}
	}
	if !p.hasSoundLANs() {
		return errors.New("the previous plan is damaged: a LAN has parts that do not exist; take the lab down first")
	}
	return nil
}

func (p *Plan) hasSoundLANs() bool {
	for _, n := range p.Nodes {
		if n.Switch && (n.LAN < 0 || n.LAN >= len(p.LANs)) {
			return false
		}
	}
	for _, lan := range p.LANs {
		for _, m := range lan.Members {
			if m.Link < 0 || m.Link >= len(p.Links) || m.Side != 0 && m.Side != 1 {
				return false
			}
		}
	}
	return true
}

// planLinks works out what each link is by itself.
func (p *Plan) planLinks(y *layout) error {
	t := y.topology
	for i := range t.Links {
		l, link := &t.Links[i], &p.Links[i]
		if err := l.checkCostAsDelay(t.CostUnit); err != nil {
			return linkError(l, "cost", err)
		}
		for side, name := range l.Ends {
			link.Ends[side] = End{
				Node: y.index[name], Interface: l.Interfaces[side], Address: l.Addresses[side].Prefix.Addr(),
				Bare: y.isBare(l, side), MAC: l.MACs[side],
			}
		}
		link.Cost = l.cost(t.CostUnit)
		link.Shaping = l.shapingFrom(0, t.CostUnit)
		if reverse := l.shapingFrom(1, t.CostUnit); reverse != link.Shaping {
			link.Reverse = reverse
		}
	}
	for _, s := range y.numbered {
		p.Links[s.members[0].Link].Subnet = s.subnet
	}
	return nil
}
