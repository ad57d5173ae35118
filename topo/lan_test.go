package topo_test

import (
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"emu/topo"
)

const campusFile = "testdata/campus/campus.yaml"

func campus(t *testing.T) (*topo.Topology, *topo.Plan) {
	t.Helper()
	topology, err := topo.Load(campusFile)
	if err != nil {
		t.Fatal(err)
	}
	_, p := converted(t, topology)
	return topology, p
}

func wantLines(t *testing.T, got []string, want ...string) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

// addressing lists each node's name, number, addresses and gateways.
func addressing(p *topo.Plan) (lines []string) {
	for _, n := range p.Nodes {
		line := fmt.Sprint(n.Name, " ", n.Number(), n.Address, n.Address6, n.Gateway, n.Gateway6)
		lines = append(lines, strings.ReplaceAll(line, " invalid IP", ""))
	}
	return lines
}

func TestLANsAreAddressed(t *testing.T) {
	topology, p := campus(t)
	wantLines(t, addressing(p), "office 1", "annex 2", "lab 3",
		"pc 4 192.168.1.2 fd00:0:c0a8:100::2 192.168.1.3 fd00:0:c0a8:100::3",
		"dhcp 5", "gw 6 10.0.0.6 fd00::6", "r2 7 10.0.0.7 fd00::7",
		"web 8 172.16.0.1 fd00::8 172.16.0.2",
		"box 9 10.1.0.2 fd00:0:a01::2 10.1.0.1 fd00:0:a01::1")
	var lans []string
	for _, lan := range p.LANs {
		line := fmt.Sprint(lan.Switches, lan.Subnet, lan.Subnet6)
		for _, m := range lan.Members {
			line += fmt.Sprintf(", %s %v", p.Nodes[m.Node].Name, p.Links[m.Link].Prefix(m.Side))
		}
		lans = append(lans, strings.ReplaceAll(line, " invalid Prefix", ""))
	}
	wantLines(t, lans,
		"[0 1] 192.168.1.0/24 fd00:0:c0a8:100::/64, pc 192.168.1.2/24, r2 192.168.1.3/24, gw 192.168.1.1/24, dhcp",
		"[2] 10.1.0.0/24 fd00:0:a01::/64, dhcp, r2 10.1.0.1/24, box 10.1.0.2/24")
	if got := p.Links[2].Ends[0].MAC.String(); got != "02:00:00:00:00:01" || p.Seed == nil || !p.Routing.Multipath {
		t.Errorf("MAC %s, seed %v, routing %+v", got, p.Seed, p.Routing)
	}
	saved, err := viaJSON(t, topology).Plan(viaJSON(t, p))
	if diff := cmp.Diff(p, saved, addresses); err != nil || diff != "" {
		t.Errorf("saving changed the plan: %v\n%s", err, diff)
	}
}

func TestDefaultsSuitEachKind(t *testing.T) {
	_, p := campus(t)
	var got []string
	for _, i := range []int{0, 3, 7, 8} {
		got = append(got, fmt.Sprint(p.Nodes[i].Private, p.Nodes[i].Env))
	}
	wantLines(t, got, "[] map[]", "[/run] map[LAB:campus]", "[/run /tmp] map[LAB:campus PORT:80]", "[/run] map[]")
	motd, _ := filepath.Abs("testdata/campus/motd")
	wantLines(t, []string{p.Nodes[7].Files["/etc/motd"], p.Nodes[8].Container.Env["LAB"]}, motd, "campus")

	p = plan(t, "defaults: {node: {private: /run}, link: {rate: 1mbit}}\nlinks: [A B, {ends: [B, C], rate: none}]", nil)
	wantLines(t, []string{p.Nodes[2].Private[0], p.Links[0].DescribeShaping(), p.Links[1].DescribeShaping()},
		"/run", "delay 1ms rate 1mbit", "delay 1ms")
}

func TestASecondPlanKeepsLANs(t *testing.T) {
	first := plan(t, "nodes: {S: {kind: switch}, a: {kind: host}, b: {kind: host}, R: }\nlinks: [a S, b S, R S]", nil)
	second := plan(t, "nodes: {T: {kind: switch}, c: {kind: host}, d: {kind: host}, R: , b: {kind: host}, S: {kind: switch}}\nlinks: [d T, c S, S R, b S]", first)
	wantLines(t, addressing(second), "T 5", "c 6 10.1.0.4 10.1.0.3", "d 7 10.1.1.1", "R 4 10.0.0.4", "b 3 10.1.0.2 10.1.0.3", "S 1")

	taken := plan(t, "nodes: {S: {kind: switch}, b: {kind: host}, R: {announce: 10.1.0.0/23}}\nlinks: [R S, b S]", first)
	wantLines(t, addressing(taken), "S 1", "b 3 10.1.2.2 10.1.2.1", "R 4 10.0.0.4")
}

// lansOfHosts returns LANs with a router each, and the routers in a row.
func lansOfHosts(lans, hosts int) *topo.Topology {
	t := &topo.Topology{Name: "large"}
	link := func(a, b string) { t.Links = append(t.Links, topo.Link{Ends: [2]string{a, b}}) }
	for i := range lans {
		router, lan := fmt.Sprint("r", i), fmt.Sprint("s", i)
		t.Nodes = append(t.Nodes, topo.Node{Name: router}, topo.Node{Name: lan, Switch: true})
		link(router, lan)
		if i > 0 {
			link(router, fmt.Sprint("r", i-1))
		}
		for j := range hosts {
			host := fmt.Sprint("h", i, "-", j)
			t.Nodes = append(t.Nodes, topo.Node{Name: host, Host: true})
			link(host, lan)
		}
	}
	return t
}

func TestLargeLANs(t *testing.T) {
	for _, size := range [][2]int{{100, 98}, {3, 600}} {
		p, err := lansOfHosts(size[0], size[1]).Plan(nil)
		if err != nil {
			t.Fatal(err)
		}
		seen := map[netip.Addr]bool{}
		for _, lan := range p.LANs {
			for _, m := range lan.Members {
				address := p.End(m).Address
				if seen[address] || !lan.Subnet.Contains(address) {
					t.Fatalf("%v is repeated, or outside %v", address, lan.Subnet)
				}
				seen[address] = true
			}
		}
		if cost, _ := p.Paths(nil).Cost(2, len(p.Nodes)-1); cost != topo.Cost(100*(size[0]+1)) {
			t.Errorf("%v: from the first host to the last costs %v", size, cost)
		}
	}
	_, err := lansOfHosts(1, 1023).Plan(nil)
	wantError(t, err, "link h0-1022 s0: switch s0 has more than the 1023 ports of a Linux bridge; link it to a second switch")
}

func BenchmarkPlanLANs(b *testing.B) {
	topology := lansOfHosts(100, 98)
	for b.Loop() {
		if _, err := topology.Plan(nil); err != nil {
			b.Fatal(err)
		}
	}
}

func drawLANs(t *rapid.T) *topo.Topology {
	topology := &topo.Topology{Name: "random"}
	size := rapid.IntRange(2, 8).Draw(t, "nodes")
	for i := range size {
		isSwitch := rapid.Bool().Draw(t, "switch")
		topology.Nodes = append(topology.Nodes, topo.Node{Name: fmt.Sprint("n", size-i), Switch: isSwitch, STP: isSwitch})
	}
	link := func(a, b string) {
		cost := topo.Cost(100 * rapid.IntRange(1, 3).Draw(t, "cost"))
		topology.Links = append(topology.Links, topo.Link{Ends: [2]string{a, b}, Settings: topo.Settings{Cost: cost}})
	}
	name := func() string { return topology.Nodes[rapid.IntRange(0, size-1).Draw(t, "end")].Name }
	for range rapid.IntRange(0, 16).Draw(t, "links") {
		if a, b := name(), name(); a != b {
			link(a, b)
		}
	}
	for i := range rapid.IntRange(0, 3).Draw(t, "hosts") {
		topology.Nodes = append(topology.Nodes, topo.Node{Name: fmt.Sprint("h", i), Host: true})
		link(fmt.Sprint("h", i), name())
	}
	return topology
}

// floodedHops finds a node's neighbours as a broadcast would, switch by switch.
func floodedHops(p *topo.Plan, alive []bool, from int) (hops []topo.Hop) {
	var flood func(exit, link, node int, seen map[int]bool)
	flood = func(exit, link, node int, seen map[int]bool) {
		if !p.Nodes[node].Switch {
			if node != from {
				hops = append(hops, topo.Hop{Link: exit, Arrival: link, Node: node, Cost: p.Links[exit].Cost})
			}
			return
		}
		if seen[node] {
			return
		}
		seen[node] = true
		eachPeer(p, alive, node, func(next, peer int) { flood(exit, next, peer, seen) })
	}
	if !p.Nodes[from].Switch {
		eachPeer(p, alive, from, func(link, peer int) { flood(link, link, peer, map[int]bool{}) })
	}
	order := func(h topo.Hop) string { return fmt.Sprintf("%s %03d %03d", p.Nodes[h.Node].Name, h.Link, h.Arrival) }
	slices.SortFunc(hops, func(a, b topo.Hop) int { return strings.Compare(order(a), order(b)) })
	return hops
}

func eachPeer(p *topo.Plan, alive []bool, node int, visit func(link, peer int)) {
	for i, l := range p.Links {
		for side, end := range l.Ends {
			if alive[i] && end.Node == node {
				visit(i, l.Ends[1-side].Node)
			}
		}
	}
}

// bestHopsTo returns each node's cost to a destination and its best hops, by Bellman and Ford.
func bestHopsTo(p *topo.Plan, neighbours [][]topo.Hop, to int) (map[int]topo.Cost, map[int][]topo.Hop) {
	costs, best := map[int]topo.Cost{to: 0}, map[int][]topo.Hop{}
	for range len(p.Nodes) + 1 {
		clear(best)
		for from, hops := range neighbours {
			for _, hop := range hops {
				rest, reaches := costs[hop.Node]
				if !reaches || hop.Node != to && p.Nodes[hop.Node].Host {
					continue
				}
				if known, ok := costs[from]; !ok || hop.Cost+rest < known {
					costs[from] = hop.Cost + rest
				}
				if hop.Cost+rest == costs[from] {
					best[from] = append(best[from], hop)
				}
			}
		}
	}
	return costs, best
}

func TestPathsAcrossLANsMatchASlowModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		topology := drawLANs(t)
		topology.Routing.Protocol = topo.RIP
		p, err := topology.Plan(nil)
		if err != nil {
			t.Fatal(err)
		}
		alive := rapid.SliceOfN(rapid.SampledFrom([]bool{true, true, true, false}), len(p.Links), len(p.Links)).Draw(t, "alive")
		paths := p.Paths(func(link int) bool { return alive[link] })
		neighbours := make([][]topo.Hop, len(p.Nodes))
		for node := range p.Nodes {
			neighbours[node] = floodedHops(p, alive, node)
			if got := paths.Neighbours(node); !slices.Equal(got, neighbours[node]) {
				t.Fatalf("node %d has the neighbours %v, want %v", node, got, neighbours[node])
			}
		}
		for to := range p.Nodes {
			costs, best := bestHopsTo(p, neighbours, to)
			for from := range p.Nodes {
				link, cost, ok := paths.Next(from, to)
				hops := paths.NextHops(from, to)
				if !slices.Equal(hops, best[from]) || cost != costs[from] || ok != (len(hops) > 0) || ok && link != hops[0].Link {
					t.Fatalf("%d to %d: link %d, cost %v, hops %v; want %v, %v", from, to, link, cost, hops, costs[from], best[from])
				}
				if p.Nodes[from].IsRouter() && cost >= p.Routing.Infinity {
					t.Fatalf("%d to %d costs %v, but infinity is %v", from, to, cost, p.Routing.Infinity)
				}
			}
		}
	})
}

func TestNoPathCrossesAManualNodeOrABareEnd(t *testing.T) {
	p := plan(t, `
nodes: {A: , B: , M: {kind: host, addressing: manual}}
links:
  - {ends: [A, M], addresses: [auto, 192.168.1.2/24]}
  - {ends: [B, M], addresses: [auto, 192.168.2.2/24]}
  - {ends: [A, B], addresses: [none, auto]}
  - A B 9`, nil)
	if link, cost, _ := p.Paths(nil).Next(0, 1); link != 3 || cost != 900 {
		t.Errorf("A reaches B by link %d at %v", link, cost)
	}
}

func TestMetricsCountOnlyTheSendersLink(t *testing.T) {
	const lan = "nodes: {S: {kind: switch}, A: , B: , C: }\nlinks: [A S 5, B S 1, C A 3]\nrouting: {protocol: rip, infinity: %d}"
	plan(t, fmt.Sprintf(lan, 9), nil)
	_, err := parse(t, fmt.Sprintf(lan, 8)).Plan(nil)
	if err == nil || !strings.Contains(err.Error(), "the best path from C to S costs 8") {
		t.Error(err)
	}
}

func TestStagesJoinTheMembersOfALAN(t *testing.T) {
	var got []string
	for stage, err := range topo.Stages(campusFile) {
		got = append(got, fmt.Sprint(stage.Nodes, err), fmt.Sprint(stage.Links), fmt.Sprint(stage.Warnings))
	}
	wantLines(t, got, "[pc gw r2 web box] <nil>",
		"[{[gw r2] 5 0} {[r2 web] 5 0} {[gw r2] 20 0} {[pc r2] 5 3} {[pc gw] 5 0} {[r2 gw] 3 5} {[r2 box] 5 0}]",
		"[left out node dhcp, whose addresses and routes are manual]")
}

func TestContainerlabBridgesByInheritedKind(t *testing.T) {
	p := plan(t, `
topology:
  nodes: {a: {kind: linux}, b: , c: {group: open}, d: {group: plain}}
  links: [{endpoints: ["b:1", "c:1"]}, {endpoints: ["b:2", "c:2"]}]
  groups: {open: {kind: ovs-bridge}, plain: {kind: linux}}
  defaults: {kind: bridge}`, nil)
	var got []string
	for _, n := range p.Nodes {
		got = append(got, fmt.Sprint(n.Switch, n.STP))
	}
	wantLines(t, got, "false false", "true true", "true true", "false false")
}
