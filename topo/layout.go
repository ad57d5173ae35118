package topo

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"emu/topo/internal/spf"
)

// layout is a topology's nodes and links, gathered into LANs and numbered links.
type layout struct {
	topology *Topology
	nodes    []Node
	// index gives each node's place in nodes.
	index map[string]int
	// lans are in the order of their first switches.
	lans []*segment
	// lanOf gives each switch's place in lans.
	lanOf map[int]int
	// numbered holds the other links that have a subnet.
	numbered []*segment
}

// segment is a LAN or a numbered link: the interfaces that share a subnet.
type segment struct {
	// name is as in "switch office" or "link A B".
	name     string
	switches []int
	members  []Member
	// subnet is valid if the user gave it or an address in it, and blame then
	// places an error there.
	subnet netip.Prefix
	blame  func(error) error
}

// layOut checks how nodes and links fit together. Each must be sound by itself.
func (t *Topology) layOut() (*layout, error) {
	y := &layout{topology: t, nodes: t.nodes(), lanOf: map[int]int{}}
	y.index = make(map[string]int, len(y.nodes))
	for i := range y.nodes {
		y.index[y.nodes[i].Name] = i
	}
	for _, step := range []func() error{y.findLANs, y.findMembers, y.checkSegments, y.checkOverlaps, y.checkHosts, y.checkSizes} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return y, nil
}

func (y *layout) node(l *Link, side int) *Node { return &y.nodes[y.index[l.Ends[side]]] }

func (y *layout) segments() []*segment { return slices.Concat(y.lans, y.numbered) }

// isBare reports whether an end of a link gets no address. See [End.Bare].
func (y *layout) isBare(l *Link, side int) bool {
	n, chosen := y.node(l, side), l.Addresses[side]
	return n.Switch || chosen.None || n.Manual && !chosen.Prefix.IsValid()
}

// findLANs gathers the switches that links join.
func (y *layout) findLANs() error {
	t := y.topology
	sets := spf.NewSets(len(y.nodes))
	var loops []*Link
	for i := range t.Links {
		l := &t.Links[i]
		a, b := y.index[l.Ends[0]], y.index[l.Ends[1]]
		if !y.nodes[a].Switch || !y.nodes[b].Switch {
			continue
		}
		if sets.Root(a) == sets.Root(b) {
			loops = append(loops, l)
		}
		sets.Join(a, b)
	}
	byRoot := map[int]int{}
	withoutSTP := map[int]string{} // by LAN, its first switch that runs no spanning tree
	for i := range y.nodes {
		n := &y.nodes[i]
		if !n.Switch {
			continue
		}
		lan, found := byRoot[sets.Root(i)]
		if !found {
			lan = len(y.lans)
			byRoot[sets.Root(i)] = lan
			y.lans = append(y.lans, &segment{name: "switch " + n.Name})
		}
		y.lanOf[i] = lan
		if !n.STP && withoutSTP[lan] == "" {
			withoutSTP[lan] = n.Name
		}
		if err := y.addSwitch(y.lans[lan], i); err != nil {
			return err
		}
	}
	for _, l := range loops {
		if name := withoutSTP[y.lanOf[y.index[l.Ends[0]]]]; name != "" {
			return linkError(l, "", fmt.Errorf(
				`the link closes a loop of switches, where frames would circle for ever; give %s and every other switch of the LAN "stp: true", or remove the link`, name))
		}
	}
	return nil
}

func (y *layout) addSwitch(lan *segment, node int) error {
	n := &y.nodes[node]
	lan.switches = append(lan.switches, node)
	blame := func(err error) error { return y.topology.nodeError(n.Name, "subnet", err) }
	switch {
	case !n.Subnet.IsValid():
	case !lan.subnet.IsValid():
		lan.subnet = n.Subnet
		lan.blame = blame
	case lan.subnet != n.Subnet:
		return blame(fmt.Errorf("subnet %v differs from %v of the switches that it is joined to, which are one LAN; give one subnet, or put a router between them",
			n.Subnet, lan.subnet))
	}
	return nil
}

// findMembers puts each interface in its LAN or its numbered link.
func (y *layout) findMembers() error {
	for i := range y.topology.Links {
		l := &y.topology.Links[i]
		var s *segment
		var members []Member
		for side, name := range l.Ends {
			if !y.node(l, side).Switch {
				members = append(members, Member{Node: y.index[name], Link: i, Side: side})
				continue
			}
			if l.Subnet.IsValid() {
				return linkError(l, "subnet", fmt.Errorf("a link to a switch has its LAN's subnet; move the subnet to the node %s", name))
			}
			if l.Addresses[side].Prefix.IsValid() {
				return linkError(l, addressKeys[side], fmt.Errorf("switch %s has no address; write none for its end, in the order of the link's ends", name))
			}
			s = y.lans[y.lanOf[y.index[name]]]
		}
		if s == nil && (l.Subnet.IsValid() || l.choosesAddress()) {
			s = &segment{name: "link " + l.Ends[0] + " " + l.Ends[1], subnet: l.Subnet}
			s.blame = func(err error) error { return linkError(l, "subnet", err) }
			y.numbered = append(y.numbered, s)
		}
		if s != nil {
			s.members = append(s.members, members...)
		}
	}
	return nil
}

// checkSegments wants the members of each segment to fit in one subnet.
func (y *layout) checkSegments() error {
	for _, s := range y.segments() {
		owners := map[netip.Addr]string{}
		for _, m := range s.members {
			l := &y.topology.Links[m.Link]
			chosen := l.Addresses[m.Side].Prefix
			if !chosen.IsValid() {
				continue
			}
			blame := func(err error) error { return linkError(l, addressKeys[m.Side], err) }
			if !s.subnet.IsValid() {
				s.subnet = chosen.Masked()
				s.blame = blame
			}
			if chosen.Masked() != s.subnet {
				return blame(fmt.Errorf("address %v is outside %v, the subnet of %s, or differs in length; use one such as %v/%d",
					chosen, s.subnet, s.name, firstUsable(s.subnet), s.subnet.Bits()))
			}
			if owner, taken := owners[chosen.Addr()]; taken {
				return blame(fmt.Errorf("%s has the address %v already; give each interface its own", owner, chosen.Addr()))
			}
			owners[chosen.Addr()] = l.Ends[m.Side]
		}
		if needed := y.addressesNeeded(s); s.subnet.IsValid() && needed > room(s.subnet.Bits()) {
			return s.blame(fmt.Errorf("subnet %v has room for %d addresses, but the LAN needs %d; use /%d or shorter",
				s.subnet, room(s.subnet.Bits()), needed, lengthFor(needed)))
		}
	}
	return nil
}

func (y *layout) addressesNeeded(s *segment) int {
	needed := 0
	for _, m := range s.members {
		if !y.isBare(&y.topology.Links[m.Link], m.Side) {
			needed++
		}
	}
	return needed
}

// checkHosts wants each host that is not manual to have one link, with an address on it.
func (y *layout) checkHosts() error {
	t := y.topology
	linked := map[string]bool{}
	for i := range t.Links {
		l := &t.Links[i]
		for side, name := range l.Ends {
			n, peer := y.node(l, side), y.node(l, 1-side)
			numbered := l.Subnet.IsValid() || l.choosesAddress()
			switch {
			case !n.Host || n.Manual:
				continue
			case peer.Host && !l.choosesAddress():
				return linkError(l, endKeys[side], fmt.Errorf("%s and %s are both hosts; link a host to a router or a switch, or give the link addresses", name, peer.Name))
			case linked[name]:
				return linkError(l, endKeys[side], fmt.Errorf("host %s has a link already; give it one, or make it a router", name))
			case !peer.Switch && !numbered && y.isBare(l, 1-side) && !y.isBare(l, side):
				return linkError(l, endKeys[side], fmt.Errorf(`%s has no address for host %s to route by; give the link addresses, or the host "addressing: manual"`, peer.Name, name))
			}
			linked[name] = true
		}
	}
	for _, n := range y.nodes {
		if n.Host && !n.Manual && !linked[n.Name] {
			return t.nodeError(n.Name, "", errors.New("a host needs a link to a router or a switch; add one"))
		}
	}
	return nil
}

// checkSizes keeps a switch within the kernel's limit, and the LANs within what
// the reference paths can hold.
func (y *layout) checkSizes() error {
	t := y.topology
	ports := map[string]int{}
	for i := range t.Links {
		l := &t.Links[i]
		for side, name := range l.Ends {
			if !y.node(l, side).Switch {
				continue
			}
			ports[name]++
			if ports[name] > maxSwitchPorts {
				return linkError(l, endKeys[side], fmt.Errorf("switch %s has more than the %d ports of a Linux bridge; link it to a second switch", name, maxSwitchPorts))
			}
		}
	}
	var pairs int64
	for _, lan := range y.lans {
		for _, m := range lan.members {
			if y.nodes[m.Node].Routes() {
				pairs += int64(len(lan.members))
			}
		}
		if pairs > maxLANPairs {
			return t.nodeError(y.nodes[lan.switches[0]].Name, "", fmt.Errorf("the routers on LANs have over %d neighbours in all; split the largest LANs", maxLANPairs))
		}
	}
	return nil
}
