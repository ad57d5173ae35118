//go:build tools

package e2e

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"emu/emu"
)

// changeLab is a square with a stub router and a host. Every link costs 1, and
// each node's interfaces are numbered in the order of its links.
const changeLab = `
ipv6: true
cost-unit: 0
routing: {protocol: %s, interval: 200ms}
nodes: {A: {}, B: {}, C: {}, D: {}, S: {}, H: {kind: host}}
links: [A B, B D, A C, C D, D S, A H]
`

// change is what a user does in a node. In its scripts, $A and $A6 are the addresses of A.
type change struct {
	name, node, script string
	// named is part of what the verdict must say. It is empty if the lab must converge.
	named string
	// undo is needed for what `up` must leave alone.
	undo string
	// namedUnderRIP takes the place of named where RIP suffers from another loss than Babel.
	namedUnderRIP string
}

const (
	dropAll = "u32 match u32 0 0 action mirred egress redirect dev lo"
	bridge  = "ip link add br0 type bridge; ip link set eth0 master br0; ip link set br0 up"
)

var changes = []change{
	{name: "extra address", node: "B", script: "ip address add 192.0.2.1/24 dev eth0"},
	{name: "new MAC", node: "B", script: "ip link set eth0 address 02:00:00:00:00:99"},
	{name: "own shaping", node: "B", script: "tc qdisc replace dev eth1 root tbf rate 10mbit burst 10k latency 50ms"},
	{name: "lost alt name", node: "B", script: "ip link property del dev eth0 altname to-A"},
	{name: "cosmetic sysctls", node: "B", script: "sysctl -w net.ipv4.icmp_ratemask=6168 net.ipv4.ip_default_ttl=64"},
	{name: "loose filter", node: "C", script: "sysctl -w net.ipv4.conf.all.rp_filter=2"},
	{name: "stub does not forward", node: "S", script: "sysctl -w net.ipv4.ip_forward=0"},
	{name: "link down", node: "C", script: "ip link set eth1 down"},
	{name: "router bounces", node: "B", script: "ip link set eth1 down; ip link set eth1 up"},
	{name: "flushed routes", node: "D", script: "ip route flush table main"},
	{name: "flushed neighbours", node: "D", script: "ip neighbour flush all"},
	{name: "equal-cost route", node: "A", script: "ip route replace $D via $C dev eth1 onlink"},
	{name: "multipath", node: "A", script: "ip route replace $D nexthop via $B dev eth0 onlink nexthop via $C dev eth1 onlink"},
	{name: "default on a stub", node: "S", script: "ip route add default via $D dev eth0 onlink"},
	{name: "covering black hole", node: "B", script: "ip route add blackhole 10.0.0.0/8"},
	{name: "worse metric", node: "A", script: "ip route add $B via $C dev eth1 onlink metric 500"},
	{name: "pinned gateway", node: "S", script: "ip neighbour add 169.254.0.1 dev eth0 lladdr $(ip neighbour show $D | grep -o '02:65[^ ]*'); " +
		"ip route replace $A via 169.254.0.1 dev eth0 onlink"},
	{name: "nexthop objects", node: "D", script: "sysctl -w net.ipv4.nexthop_compat_mode=0; ip nexthop add id 1 via $B dev eth0 onlink; " +
		"ip nexthop add id 2 group 1; ip route add $A nhid 2"},
	{name: "host on a bridge", node: "H", script: bridge + "; ip address add $H dev br0; ip address add $H6 dev br0; " +
		"ip route add default via $A dev br0 onlink; ip route add default via $A6 dev br0 onlink metric 1"},

	{name: "no forwarding", node: "D", script: "sysctl -w net.ipv4.ip_forward=0", named: "in D, net.ipv4.ip_forward is 0"},
	{name: "no forwarding on one", node: "D", script: "sysctl -w net.ipv4.conf.eth2.forwarding=0", named: "in D, net.ipv4.conf.eth2.forwarding is 0"},
	{name: "no IPv6 forwarding", node: "A", script: "sysctl -w net.ipv6.conf.all.forwarding=0", named: "in A, net.ipv6.conf.all.forwarding is 0"},
	{name: "strict filter", node: "D", script: "sysctl -w net.ipv4.conf.eth1.rp_filter=1", named: "in D, net.ipv4.conf.eth1.rp_filter is 1"},
	{name: "no IPv6", node: "S", script: "sysctl -w net.ipv6.conf.all.disable_ipv6=1", named: "in S, net.ipv6.conf.eth0.disable_ipv6 is 1"},
	{name: "no ARP answers", node: "S", script: "sysctl -w net.ipv4.conf.eth0.arp_ignore=8", named: "in S, net.ipv4.conf.eth0.arp_ignore is 8"},
	{name: "no echoes", node: "C", script: "sysctl -w net.ipv4.icmp_echo_ignore_all=1", named: "in C, net.ipv4.icmp_echo_ignore_all is 1"},
	{name: "short TTL", node: "H", script: "sysctl -w net.ipv4.ip_default_ttl=2", named: "in H, net.ipv4.ip_default_ttl is 2"},
	{name: "lost address", node: "S", script: "ip address del $S/32 dev lo; ip address del $S/32 dev eth0", named: "in S, lo lacks the address"},
	{name: "no link-local route", node: "C", script: "ip -6 route flush fe80::/64 dev eth0", named: "in C, eth0 has no route to fe80::/64"},
	{name: "flushed addresses", node: "C", script: "ip address flush dev eth0", named: "in C, eth0 has no link-local", namedUnderRIP: "in C, eth0 lacks the address"},
	{name: "small MTU", node: "D", script: "ip link set eth2 mtu 1300", named: "in D, the MTU of eth2 is 1300"},
	{name: "tiny MTU", node: "B", script: "ip link set eth0 mtu 600", named: "in B, the MTU of eth0 is 600"},
	{name: "lo down", node: "C", script: "ip link set lo down", named: "in C, lo is down"},
	{name: "ARP off", node: "S", script: "ip link set eth0 arp off", named: "in S, ARP is off on eth0"},
	{name: "router on a bridge", node: "S", script: bridge, named: "in S, eth0 is a port of br0"},
	{name: "poisoned neighbour", node: "S", script: "ip neighbour replace $D dev eth0 lladdr 02:00:00:00:00:01", named: "in S, the permanent neighbour"},
	{name: "host bounces", node: "H", script: "ip link set eth0 down; ip link set eth0 up", named: "in H, there is no default route"},

	{name: "empty queue", node: "D", script: "tc qdisc replace dev eth2 root pfifo limit 0", named: "in D, the pfifo qdisc on eth2", undo: "tc qdisc del dev eth2 root"},
	{name: "small bucket", node: "A", script: "tc qdisc replace dev eth2 root tbf rate 1mbit burst 1000 limit 10000", named: "in A, the tbf qdisc on eth2", undo: "tc qdisc del dev eth2 root"},
	{name: "filter", node: "H", script: "tc qdisc add dev eth0 ingress; tc filter add dev eth0 ingress " + dropAll, named: "in H, a u32 filter on eth0", undo: "tc qdisc del dev eth0 ingress"},
	{name: "duplicate address", node: "A", script: "ip address add $S dev lo", named: "A has that address too", undo: "ip address del $S/32 dev lo"},
	{name: "black hole", node: "D", script: "ip route add blackhole $H", named: "D has a route that discards", undo: "ip route del blackhole $H"},
	{name: "false gateway", node: "S", script: "ip route add $B via 169.254.9.9 dev eth0 onlink", named: "S has a route that leads to no", undo: "ip route del $B via 169.254.9.9"},
	{name: "false IPv6 gateway", node: "S", script: "ip route add $B6 via fe80::9 dev eth0 metric 1", named: "S has a route that leads to no", undo: "ip route del $B6 metric 1"},
	{name: "no gateway", node: "H", script: "ip route add 10.0.0.0/24 dev eth0", named: "H has a route that leads to no", undo: "ip route del 10.0.0.0/24"},
	{name: "detour", node: "B", script: "ip route add $A via $D dev eth1 onlink", named: "B to A: ", undo: "ip route del $A via $D"},
}

// changedLab is a lab of changeLab.
type changedLab struct {
	*lab
	path  string
	nodes []emu.NodeStatus
}

func newChangedLab(t *testing.T, protocol string) changedLab {
	topology := fmt.Sprintf(changeLab, protocol)
	if protocol == "rip" {
		topology = strings.Replace(topology, "ipv6: true", "", 1)
	}
	path := writeFile(t, "topology.yaml", topology)
	l := upFile(t, path)
	return changedLab{l, path, l.status().Nodes}
}

func (l changedLab) shell(node, script string) error {
	var variables strings.Builder
	for _, n := range l.nodes {
		fmt.Fprintf(&variables, "%s=%v %[1]s6='%[3]v'\n", n.Name, n.Address, n.Address6)
	}
	_, err := attempt("ip", "netns", "exec", l.netns(node), "sh", "-ec", variables.String()+script)
	return err
}

// pingAll sends packets of 1,500 bytes between all pairs, in each family.
func (l changedLab) pingAll() error {
	var script strings.Builder
	for _, to := range l.nodes {
		fmt.Fprintf(&script, "ping -q -c1 -W1 -M do -s 1472 %v\n", to.Address)
		if to.Address6.IsValid() {
			fmt.Fprintf(&script, "ping -q -c1 -W1 -M do -s 1452 %v\n", to.Address6)
		}
	}
	for _, from := range l.nodes {
		if err := l.shell(from.Name, script.String()); err != nil {
			return err
		}
	}
	return nil
}

// goesByShortestPath traces real packets, and counts the links that are up.
func (l changedLab) goesByShortestPath(status emu.Status, from, to string) bool {
	distances := map[string]int{from: 0}
	for queue := []string{from}; len(queue) > 0; queue = queue[1:] {
		for _, link := range status.Links {
			for side, end := range link.Ends {
				far := link.Ends[1-side].Node
				if _, seen := distances[far]; link.Up && end.Node == queue[0] && !seen {
					distances[far] = distances[end.Node] + 1
					queue = append(queue, far)
				}
			}
		}
	}
	family := "-4"
	to, isIPv6 := strings.CutSuffix(to, "/IPv6")
	if isIPv6 {
		family = "-6"
	}
	out, err := l.attempt("trace", family, from, to, "--json")
	return err == nil && len(decode[[]emu.Echo](l.t, out)) == distances[to]
}

// checkVerdict holds the verdict against real packets, after some changes.
func (l changedLab) checkVerdict(made ...change) error {
	status := l.status()
	if status.Converged {
		if len(made) == 1 && made[0].named != "" {
			return errors.New("the lab is called converged")
		}
		return l.pingAll()
	}
	verdict := &emu.ConvergenceError{Problems: status.Problems, Count: status.ProblemCount}
	if !slices.ContainsFunc(made, func(c change) bool { return c.named != "" && strings.Contains(verdict.Error(), c.named) }) {
		// Changes that are harmless alone may do harm together, and then a problem must name one of their nodes.
		atFault := func(p emu.Problem) bool { return p.Node == made[0].node || p.Node == made[1].node }
		if len(made) < 2 || !slices.ContainsFunc(status.Problems, atFault) {
			return fmt.Errorf("no change is named: %w", verdict)
		}
		if err := l.pingAll(); err == nil && status.Problems[0].Kind == emu.Broken {
			return fmt.Errorf("no change is named: %w", verdict)
		}
	}
	first := status.Problems[0]
	if first.Kind == emu.Broken {
		return nil
	}
	if err := l.pingAll(); err == nil && l.goesByShortestPath(status, first.Node, first.Destination) {
		return fmt.Errorf("a route that works is called wrong: %w", verdict)
	}
	return nil
}

func TestToolsEachChangeIsHarmlessOrNamed(t *testing.T) {
	for _, c := range changes {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			l := newChangedLab(t, "babel")
			must(t, l.shell(c.node, c.script))
			eventually(t, func() error { return l.checkVerdict(c) })
			if c.named == "" {
				l.emu("wait")
				return
			}
			l.fails(c.named, "wait", "--timeout", "200ms")
			if c.undo != "" {
				must(t, l.shell(c.node, c.undo))
			}
			said := run(t, "sh", "-c", `"$@" 2>&1`, "sh", emuBin(), "--lab", l.name, "up", l.path)
			if c.undo == "" && !strings.Contains(said, "mended: "+c.named) {
				t.Errorf("up does not tell of the repair:\n%s", said)
			}
			eventually(t, func() error { return l.checkVerdict() })
		})
	}
}

func TestToolsSoakPairsOfChanges(t *testing.T) {
	random := rand.New(rand.NewPCG(uint64(setting(t, "EMU_SEED", 1)), 0))
	for range setting(t, "EMU_PAIRS", 20) {
		order, protocol := random.Perm(len(changes)), []string{"babel", "rip"}[random.IntN(2)]
		first, second := changes[order[0]], changes[order[1]]
		if strings.Contains(first.script+second.script, "6") { // RIP has no IPv6
			protocol = "babel"
		}
		if protocol == "rip" {
			first.named = cmp.Or(first.namedUnderRIP, first.named)
			second.named = cmp.Or(second.namedUnderRIP, second.named)
		}
		t.Run(protocol+"/"+first.name+" and "+second.name, func(t *testing.T) {
			t.Parallel()
			l := newChangedLab(t, protocol)
			must(t, l.shell(first.node, first.script))
			if err := l.shell(second.node, second.script); err != nil && first.node != second.node {
				t.Fatal(err) // only in the same node can the first stand in its way
			} else if err != nil {
				t.Log("the first change kept the second from being made in full:", err)
			}
			eventually(t, func() error { return l.checkVerdict(first, second) })
		})
	}
}

func TestToolsAPathMTUExceptionIsNoRoute(t *testing.T) {
	l := changedLab{lab: upText(t, "links: [A B, {ends: [B, C], cost: 1, mtu: 1300}, A D 2, D C 2]")}
	l.nodes = l.status().Nodes
	must(t, l.shell("A", "ping -c1 -W1 -s 1400 $C || true; ip route get $C; ip route get $C | grep 'mtu 1300'"))
	l.emu("link", "B", "C", "down")
	l.emu("wait")
	l.wantPath("A D C")
}

func TestToolsStaticRoutesAreJudgedByLongestPrefix(t *testing.T) {
	l := changedLab{lab: upText(t, "nodes: {A: {daemon: none}, B: {daemon: none}, C: {daemon: none}}\nlinks: [A B, B C]")}
	l.nodes = l.status().Nodes
	must(t, l.shell("A", "ip route add default via $B dev eth0 onlink"))
	must(t, l.shell("B", "ip route add $A dev eth0; ip route add $C dev eth1"))
	must(t, l.shell("C", "ip route add 10.0.0.0/24 dev eth0"))
	l.fails("C to A: black hole", "wait", "--timeout", "100ms")
	must(t, l.shell("B", "sysctl -w net.ipv4.conf.eth1.proxy_arp=1"))
	l.emu("wait")
	eventually(t, l.pingAll)
}

func TestToolsDriftOfTheWireIsNamedAndMended(t *testing.T) {
	path := writeFile(t, "t.yaml", "links: [{ends: [A, B], rate: 10mbit}]")
	l := upFile(t, path)
	run(t, "tc", "-netns", l.name+":wire", "qdisc", "del", "dev", "A.eth0", "root")
	l.fails("A.eth0 in "+l.name+":wire", "wait", "--timeout", "100ms")
	l.emu("up", path)
	l.emu("wait")
}

func TestToolsStatusFromAnotherPIDNamespaceIsRefused(t *testing.T) {
	l := upText(t, "links: [A B]")
	out, err := attempt("unshare", "--pid", "--fork", emuBin(), "--lab", l.name, "status")
	if err == nil || !strings.Contains(err.Error(), "another PID namespace") {
		t.Errorf("status gave: %s%v", out, err)
	}
}
