package judge

import (
	"net/netip"
	"slices"

	"emu/emu/internal/network"
	"emu/topo"
)

// Target is a prefix that routes must lead to.
type Target struct {
	Name string
	// Prefix is invalid for a node with no address.
	Prefix netip.Prefix
	// homes are the nodes that need no route to it.
	homes []int
	// origins announce it, or the subnet that holds it, now.
	origins []origin
	// inSubnet is set for a node that goes by an interface's address. No daemon
	// holds a route for just that, and the nodes onLink send straight to it.
	inSubnet bool
	onLink   []int
	// isSubnet is set for that of a link or a LAN.
	isSubnet bool
	// foreign are the nodes with a foreign daemon that may announce it, or the subnet that holds it.
	foreign []int
}

// origin is a node that announces a target at a cost.
type origin struct {
	node  int
	cost  topo.Cost
	paths *topo.Paths
}

// addTargets lists the nodes, their IPv6 addresses, subnets and announced prefixes.
func (j *Judge) addTargets() {
	subnets := j.subnets()
	byPrefix := map[netip.Prefix]*Target{}
	for i := range subnets {
		byPrefix[subnets[i].Prefix] = &subnets[i]
	}
	for i, node := range j.plan.Nodes {
		j.addNode(node.Name, i, node.Address, byPrefix)
	}
	for i, node := range j.plan.Nodes {
		if node.Address6.IsValid() {
			j.addNode(node.Name+network.IPv6Suffix, i, node.Address6, byPrefix)
		}
	}
	index := map[netip.Prefix]int{}
	for _, subnet := range subnets {
		index[subnet.Prefix] = len(j.Targets)
		j.Targets = append(j.Targets, subnet)
	}
	for _, lan := range j.plan.LANs {
		for _, subnet := range validOf(lan.Subnet, lan.Subnet6) {
			j.probes = append(j.probes, probe{address: subnet.Addr(), target: index[subnet], whole: true})
		}
	}
	for i, link := range j.plan.Links {
		for _, end := range link.Ends {
			if end.Address.IsValid() && j.plan.LANOf(i) == nil {
				j.probes = append(j.probes, probe{address: end.Address, target: index[link.Subnet]})
			}
		}
	}
	j.FirstAnnounced = len(j.Targets)
	for _, prefix := range j.plan.Announced() {
		j.addAnnounced(prefix)
	}
	slices.SortFunc(j.probes, func(a, b probe) int { return a.address.Compare(b.address) })
}

func validOf(prefixes ...netip.Prefix) []netip.Prefix {
	return slices.DeleteFunc(prefixes, func(p netip.Prefix) bool { return !p.IsValid() })
}

func (j *Judge) addNode(name string, node int, address netip.Addr, subnets map[netip.Prefix]*Target) {
	target := Target{Name: name, homes: []int{node}}
	if !address.IsValid() {
		j.addressless = append(j.addressless, len(j.Targets))
		j.Targets = append(j.Targets, target)
		return
	}
	target.Prefix = network.Single(address)
	if p, onPort := j.plan.HomePort(node, address); onPort {
		subnet := subnets[j.plan.Links[p.Link].Subnet]
		if address.Is6() {
			subnet = subnets[j.plan.Links[p.Link].Subnet6]
		}
		target.inSubnet = true
		target.origins, target.onLink, target.foreign = subnet.origins, subnet.homes, subnet.foreign
	} else if j.alive.Nodes[node] {
		target.origins = []origin{{node: node, paths: j.paths.Paths}}
	}
	j.probes = append(j.probes, probe{address: address, target: len(j.Targets)})
	j.Targets = append(j.Targets, target)
}

// subnets returns those of the numbered links and the LANs.
func (j *Judge) subnets() (subnets []Target) {
	for i, link := range j.plan.Links {
		if link.Subnet.IsValid() && j.plan.LANOf(i) == nil {
			subnets = append(subnets, j.subnet(link.Subnet, []topo.Member{{Node: link.Ends[0].Node, Link: i}, {Node: link.Ends[1].Node, Link: i, Side: 1}}))
		}
	}
	for _, lan := range j.plan.LANs {
		for _, prefix := range validOf(lan.Subnet, lan.Subnet6) {
			subnets = append(subnets, j.subnet(prefix, lan.Members))
		}
	}
	return subnets
}

// subnet returns the target for a subnet. Each router that has a carrier there announces it,
// since that is all that a router knows of it: a LAN's at the cost of the router's link to the LAN.
func (j *Judge) subnet(prefix netip.Prefix, members []topo.Member) Target {
	target := Target{Name: prefix.String(), Prefix: prefix, isSubnet: true}
	for _, m := range members {
		node, onLAN, carrier := &j.plan.Nodes[m.Node], j.plan.LANOf(m.Link) != nil, j.alive.Carriers[m.Link]
		if j.plan.End(m).Bare {
			continue
		}
		// A foreign daemon may announce a subnet even without a carrier.
		if node.Routes() && node.HasForeignDaemon() {
			target.foreign = append(target.foreign, m.Node)
		}
		if onLAN && !carrier {
			continue
		}
		target.homes = append(target.homes, m.Node)
		if !node.Routes() || !carrier || !j.alive.Nodes[m.Node] {
			continue
		}
		from := origin{node: m.Node, paths: j.paths.Paths}
		if onLAN {
			from.cost = j.plan.Links[m.Link].Cost
		}
		target.origins = append(target.origins, from)
	}
	j.stopAtOrigins(target.origins)
	return target
}

// stopAtOrigins keeps paths from crossing one origin on their way to a cheaper one,
// since a router on a LAN delivers there itself, whatever its link costs.
func (j *Judge) stopAtOrigins(origins []origin) {
	for i := range origins {
		cheap := &origins[i]
		isCrossed := func(dear origin) bool {
			if dear.cost <= cheap.cost || dear.node == cheap.node {
				return false
			}
			between, ok := j.paths.Cost(dear.node, cheap.node)
			return ok && between+cheap.cost < dear.cost
		}
		if !slices.ContainsFunc(origins, isCrossed) {
			continue
		}
		cheap.paths = j.plan.Paths(func(link int) bool {
			ends := &j.plan.Links[link].Ends
			return j.alive.Links[link] && !slices.ContainsFunc(origins, func(other origin) bool {
				return other.node != cheap.node && (other.node == ends[0].Node || other.node == ends[1].Node)
			})
		})
	}
}

func (j *Judge) addAnnounced(prefix netip.Prefix) {
	target := Target{Name: prefix.String(), Prefix: prefix}
	for i := range j.plan.Nodes {
		node := &j.plan.Nodes[i]
		if !slices.Contains(node.Announce, prefix) {
			continue
		}
		target.homes = append(target.homes, i)
		if node.HasForeignDaemon() {
			target.foreign = append(target.foreign, i)
		}
		if j.alive.Nodes[i] {
			target.origins = append(target.origins, origin{node: i, paths: j.paths.Paths})
		}
	}
	j.probes = append(j.probes, probe{address: prefix.Addr(), target: len(j.Targets), whole: !prefix.IsSingleIP()})
	j.Targets = append(j.Targets, target)
}

// distance returns the cost from a node to the nearest origin.
func (t *Target) distance(from int) (least topo.Cost, reachable bool) {
	for _, o := range t.origins {
		if cost, ok := o.paths.Cost(from, o.node); ok && (!reachable || cost+o.cost < least) {
			least, reachable = cost+o.cost, true
		}
	}
	return least, reachable
}
