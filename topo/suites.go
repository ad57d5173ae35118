package topo

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"emu/topo/internal/unit"
)

// transferBlock holds the subnets that emu gives links for a suite's sake. RFC 2544 sets it aside for test networks.
var transferBlock = netip.MustParsePrefix("198.18.0.0/15")

// runs reports whether emu configures some router's daemon, and it is that one.
func (p *Plan) runs(d Daemon) bool {
	return slices.ContainsFunc(p.Nodes, func(n PlanNode) bool { return n.Daemon == d && n.isConfigured() })
}

func (n *Node) isConfiguredSuite() bool { return n.Daemon != DVD && n.isConfigured() }

// fitInterval rounds the interval to what the suites' timers allow. It does so for
// every router, since RIP and OSPF need neighbours to agree on it.
func (p *Plan) fitInterval() {
	r := &p.Routing
	if r.Protocol == Babel || !p.runs(BIRD) && !p.runs(FRR) {
		return
	}
	least := time.Second
	if r.Protocol == RIP && p.runs(FRR) {
		least = minFRRInterval
	}
	fitted := max(least, r.Interval.Round(time.Second))
	if fitted != r.Interval {
		p.warnf("every router runs with an interval of %s and not %s, since this lab's daemons take whole seconds from %s up for %s",
			unit.FormatDuration(fitted), unit.FormatDuration(r.Interval), unit.FormatDuration(least), r.Protocol)
	}
	r.Interval = fitted
}

// numberTransferLinks gives a subnet to each unnumbered link between routers on which
// a suite speaks RIP or OSPF, since it looks for its neighbours in one. The links must have their IDs.
func (t *Topology) numberTransferLinks(p *Plan) error {
	if p.Routing.Protocol == Babel {
		return nil
	}
	taken := p.prefixesOverlapping(transferBlock)
	for i := range p.Links {
		link := &p.Links[i]
		a, b := &p.Nodes[link.Ends[0].Node], &p.Nodes[link.Ends[1].Node]
		isPlain := a.Routes() && b.Routes() && !link.Subnet.IsValid() && !link.Ends[0].Bare && !link.Ends[1].Bare
		if !isPlain || !a.isConfiguredSuite() && !b.isConfiguredSuite() {
			continue
		}
		subnet := transferSubnet(link.ID)
		if !within(subnet, transferBlock) || slices.ContainsFunc(taken, subnet.Overlaps) {
			return linkError(&t.Links[i], "", fmt.Errorf("the link needs a subnet for %s, and %v is not free; give it one", p.Routing.Protocol, subnet))
		}
		link.Subnet = subnet
		// The order of the indexes stays, whichever way round a later file names the ends.
		first := 0
		if link.Ends[1].Index < link.Ends[0].Index {
			first = 1
		}
		link.Ends[first].Address = firstUsable(subnet)
		link.Ends[1-first].Address = firstUsable(subnet).Next()
	}
	return nil
}

func transferSubnet(id int) netip.Prefix {
	const length, size = 30, 4
	octets := transferBlock.Addr().As4()
	binary.BigEndian.PutUint32(octets[:], binary.BigEndian.Uint32(octets[:])+uint32((id-1)*size))
	return netip.PrefixFrom(netip.AddrFrom4(octets), length)
}

// prefixesOverlapping lists the subnets that touch a block, and the announced prefixes inside it.
func (p *Plan) prefixesOverlapping(block netip.Prefix) (prefixes []netip.Prefix) {
	for _, link := range p.Links {
		if link.Subnet.Overlaps(block) {
			prefixes = append(prefixes, link.Subnet)
		}
	}
	for _, n := range p.Nodes {
		for _, prefix := range n.Announce {
			if within(prefix, block) {
				prefixes = append(prefixes, prefix)
			}
		}
	}
	return prefixes
}

// checkBabelSuites refuses the links that BIRD and babeld cannot give the right cost or route.
func (t *Topology) checkBabelSuites(p *Plan) error {
	for i, link := range p.Links {
		for side, end := range link.Ends {
			router, peer := &p.Nodes[end.Node], &p.Nodes[link.Ends[1-side].Node]
			if router.Daemon == Babeld && router.isConfigured() && peer.Host && peer.OwnsAddress() {
				return linkError(&t.Links[i], "", fmt.Errorf(
					"babeld in %s makes no route to a host; give this link \"addresses\", or put a switch before %s", router.Name, peer.Name))
			}
		}
	}
	for _, lan := range p.LANs {
		routers := slices.DeleteFunc(slices.Clone(lan.Members), func(m Member) bool { return !p.Nodes[m.Node].Routes() || p.End(m).Bare })
		suite := slices.IndexFunc(routers, func(m Member) bool { return p.Nodes[m.Node].isConfiguredSuite() })
		if suite < 0 {
			continue
		}
		node, cost := &p.Nodes[routers[suite].Node], p.Links[routers[suite].Link].Cost
		if other := slices.IndexFunc(routers, func(m Member) bool { return p.Links[m.Link].Cost != cost }); other >= 0 {
			return linkError(&t.Links[routers[other].Link], "cost", fmt.Errorf(
				"under babel, %v in %s counts the receiver's cost across a LAN and not the sender's; give all its routers' links the cost %v", node.Daemon, node.Name, cost))
		}
	}
	return nil
}

// scaleForBabeld multiplies the metric until one step of cost is worth babeldLeastGain,
// or as far as the dearest detour allows. For a smaller gain babeld asks for no new
// seqno, so a better route stays unfeasible and it keeps the worse one.
func (p *Plan) scaleForBabeld(step, bound Cost) {
	hasOther := slices.ContainsFunc(p.Nodes, func(n PlanNode) bool { return n.Routes() && !n.isConfiguredSuite() })
	if !p.runs(Babeld) || hasOther || bound == 0 {
		return
	}
	wanted := (babeldLeastGain*p.MetricUnit + step - 1) / step
	p.MetricScale = int64(min(wanted, maxBabelMetric*p.MetricUnit/bound))
}

// fitInfinity holds RIP's infinity to what the suites can count to. It returns the
// least distance that some router takes for unreachable.
func (t *Topology) fitInfinity(p *Plan, safe Cost) (unreachable Cost, err error) {
	r, given := &p.Routing, t.Routing.Infinity != 0
	switch {
	case p.runs(FRR):
		if given && r.Infinity != frrInfinity*p.MetricUnit {
			return 0, placed(t.infinityAt, fmt.Errorf("infinity is %v, but frr always counts to %d steps of %v; remove it, or use bird or dvd",
				r.Infinity, frrInfinity, p.MetricUnit))
		}
		r.Infinity = frrInfinity * p.MetricUnit
	case !p.runs(BIRD):
		return r.Infinity, nil
	case !given:
		// BIRD forgets its routes when the infinity changes, so that must not follow every cost.
		rounded := (safe/standardInfinity + 1) * standardInfinity
		r.Infinity = min(rounded, maxBIRDInfinity*p.MetricUnit)
	case r.Infinity > maxBIRDInfinity*p.MetricUnit:
		return 0, placed(t.infinityAt, fmt.Errorf("infinity is %v, but bird counts to at most %d steps of %v; lower it, or use dvd",
			r.Infinity, maxBIRDInfinity, p.MetricUnit))
	}
	// A suite counts a router's own network as one step.
	return r.Infinity - p.MetricUnit, nil
}

// suiteLimit says what to do if a suite cannot count to an infinity, and is otherwise empty.
func (p *Plan) suiteLimit(needed Cost) string {
	switch {
	case p.runs(FRR):
		return "frr counts no further, so lower the costs or use another daemon"
	case p.runs(BIRD) && needed > maxBIRDInfinity*p.MetricUnit:
		return "bird counts no further, so lower the costs or use dvd"
	}
	return ""
}
