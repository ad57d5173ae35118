package e2e

import (
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"

	"emu/emu"
)

// office has two routers on one LAN. r1 is the gateway, and r2 has the cheaper link to the LAN.
const office = `
cost-unit: 0
nodes:
  lan: {kind: switch, subnet: 192.168.1.0/24}
  annex: {kind: switch}
  lone: {kind: switch}
  r1: {}
  r2: {}
  far: {}
  pc: {kind: host}
  printer: {kind: host}
links: [r1 lan 3, r2 lan 1, pc lan 1, lan annex 1, printer annex 1, r1 far 5, r2 far 5, far lone 1]
`

// forEachProtocol runs a test on a topology under Babel, with IPv6, and under RIP.
func forEachProtocol(t *testing.T, routing, topology string, test func(*lab)) {
	for protocol, ipv6 := range map[string]bool{"babel": true, "rip": false} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			test(upText(t, fmt.Sprintf("ipv6: %t\nrouting: {protocol: %s, interval: 200ms, %s}%s", ipv6, protocol, routing, topology)))
		})
	}
}

func (l *lab) wantProblem(text string) {
	l.t.Helper()
	problems := l.status().Problems
	if !slices.ContainsFunc(problems, func(p emu.Problem) bool { return strings.Contains(p.Text, text) }) {
		l.t.Errorf("no problem says %q: %v", text, problems)
	}
}

func TestRoutesCrossALANAtTheSendersCost(t *testing.T) {
	forEachProtocol(t, "", office, func(l *lab) {
		l.wantTable("r1", "far 5 far, pc 3 pc, printer 3 printer, r2 3 r2")
		l.wantTable("r2", "far 5 far, pc 1 pc, printer 1 printer, r1 1 r1")
		l.wantTable("far", "pc 6 r2, printer 6 r2, r1 5 r1, r2 5 r2")
		l.wantTable("pc", "far 6 r1, printer 1 printer, r1 1 r1, r2 4 r1")
		l.wantPath("pc r1 far")
		l.wantPath("far r2 printer")
		l.emu("ping")
		if !slices.ContainsFunc(l.events("r1"), func(e emu.Event) bool { return e.Text == "route to r2 is 3 via r2" }) {
			l.t.Errorf("no event names r2 as a next hop: %v", l.events("r1"))
		}
		if vectors := l.emu("routes", "r1", "--vectors"); !strings.Contains(vectors, "via r2") || strings.Contains(vectors, "lan") {
			l.t.Errorf("the vectors of r1 are:\n%s", vectors)
		}
		if kind := l.node("lan").Kind; kind != emu.SwitchNode {
			l.t.Errorf("lan is a %s", kind)
		}
	})
}

func TestAFaultOnALANAffectsOnlyThoseBehindIt(t *testing.T) {
	forEachProtocol(t, "", office, func(l *lab) {
		l.after("link lan r2 down")
		l.wantPath("far r1 pc")
		l.wantPath("r2 far r1 pc")
		l.after("link lan r2 up")
		l.after("link printer annex cut")
		l.wantTable("pc", "far 6 r1, r1 1 r1, r2 4 r1")
		l.after("link printer annex up")
		l.after("node annex stop")
		l.wantTable("r2", "far 5 far, pc 1 pc, r1 1 r1")
		l.after("node annex start")
		l.after("link r2 lan cut --one-way")
		l.wantPath("r1 far r2")
		l.wantPath("pc printer")
		if status := l.emu("status"); !strings.Contains(status, "cut from r2 to lan") {
			l.t.Errorf("status hides the direction:\n%s", status)
		}
		l.after("link r2 lan up")
		l.after("node lan stop")
		l.wantTable("r1", "far 5 far, r2 10 far")
		l.after("node lan start")
		l.emu("ping")
	})
}

func TestTowardLeadsThroughSwitches(t *testing.T) {
	l := upText(t, office)
	opened := l.open()
	plan, err := opened.Plan()
	must(t, err)
	const far, printer = 5, 7
	toward, err := opened.Toward(t.Context(), "printer")
	must(t, err)
	links, end := emu.Follow(plan, far, printer, func(node int) int { return toward[node].Link })
	if want := []int{6, 1, 3, 4}; !slices.Equal(links, want) || end != printer {
		t.Errorf("the walk takes the links %v to node %d, want %v", links, end, want)
	}
}

func TestASwitchHasNoAddressAndSendsNothing(t *testing.T) {
	l := upText(t, "ipv6: true\nnodes: {s: {kind: switch}, A: {}, B: {}}\nlinks: [A s, B s]")
	l.emu("ping")
	addresses, err := l.kernel("s").AddrList(nil, netlink.FAMILY_ALL)
	must(t, err)
	for _, address := range addresses {
		if !address.IP.IsLoopback() {
			t.Errorf("the switch has %v", address)
		}
	}
	if sent := l.device("s", "br0").Attrs().Statistics.TxPackets; sent != 0 {
		t.Errorf("the bridge has sent %d frames", sent)
	}
}

func TestASpanningTreeBlocksALoopAndHeals(t *testing.T) {
	t.Parallel()
	l := upText(t, `
cost-unit: 0
nodes: {s1: {kind: switch, stp: true}, s2: {kind: switch, stp: true}, s3: {kind: switch, stp: true}, a: {kind: host}, b: {kind: host}}
links: [s1 s2, s1 s3, s2 s3, a s2, b s3]`)
	l.wantPath("a b")
	if status := l.emu("status"); strings.Count(status, "blocking") != 1 {
		t.Errorf("one port should block:\n%s", status)
	}
	l.emu("link", "s1", "s3", "cut")
	l.wantProblem("switch s3")
	l.emu("wait")
	l.wantPath("a b")
}

func TestASecondUpChangesSwitchesAndMACs(t *testing.T) {
	const routed = "ipv6: true\ncost-unit: 0\nnodes: {A: {}, B: {}, x: {}}\nlinks: [A x, B x]"
	switched := strings.Replace(routed, "x: {}", "x: {kind: switch}", 1)
	chosen := strings.Replace(switched, "A x", `{ends: [A, x], macs: ["02:00:00:00:00:07", auto], addresses: [192.168.9.7/24, auto]}`, 1)
	l := upText(t, routed)
	usual := l.device("A", "eth0").Attrs().HardwareAddr.String()
	for _, step := range []struct{ topology, path, mac string }{
		{switched, "A B", usual}, {chosen, "A B", "02:00:00:00:00:07"}, {switched, "A B", usual}, {routed, "A x B", usual},
	} {
		l.emu("up", writeFile(t, "t.yaml", step.topology))
		l.emu("ping")
		l.emu("wait")
		l.wantPath(step.path)
		if mac := l.device("A", "eth0").Attrs().HardwareAddr.String(); mac != step.mac {
			t.Errorf("A has the MAC address %s, want %s", mac, step.mac)
		}
		hosts, err := os.ReadFile("/etc/netns/" + l.netns("B") + "/hosts")
		must(t, err)
		if named := strings.Contains(string(hosts), "192.168.9.7 A.eth0"); named != (step.topology == chosen) {
			t.Errorf("the hosts file is:\n%s", hosts)
		}
	}
}

func TestADamagedSwitchIsNamedAndMended(t *testing.T) {
	path := writeFile(t, "t.yaml", office)
	l := upFile(t, path)
	h := l.kernel("lan")
	for named, damage := range map[string]func() error{
		"eth2 is not a port of br0": func() error { return h.LinkSetNoMaster(l.device("lan", "eth2")) },
		"br0 is down":               func() error { return h.LinkSetDown(l.device("lan", "br0")) },
		"there is no bridge br0":    func() error { return h.LinkDel(l.device("lan", "br0")) },
		"eth2 is an isolated port": func() error {
			must(t, h.LinkSetIsolated(l.device("lan", "eth2"), true))
			l.emu("wait") // one alone is kept from no other
			return h.LinkSetIsolated(l.device("lan", "eth3"), true)
		},
	} {
		must(t, damage())
		l.wantProblem(named)
		l.emu("up", path)
		l.wantPath("pc printer")
	}
	must(t, l.kernel("far").RouteAdd(&netlink.Route{Dst: l.prefix("pc"), Gw: l.node("r1").Address.AsSlice(), LinkIndex: l.device("far", "eth0").Attrs().Index, Flags: int(netlink.FLAG_ONLINK)}))
	l.wantProblem("far to pc: wrong route via r1")
}

func TestSeededNeighboursGrowWithALANsSize(t *testing.T) {
	const hosts = 20
	var nodes, links strings.Builder
	for i := range hosts {
		fmt.Fprintf(&nodes, ", h%d: {kind: host}", i)
		fmt.Fprintf(&links, ", h%d s", i)
	}
	l := upText(t, fmt.Sprintf("cost-unit: 0\nnodes: {s: {kind: switch}, r: {}%s}\nlinks: [r s%s]", &nodes, &links))
	for node, want := range map[string]int{"r": hosts, "h3": 1} {
		entries, err := l.kernel(node).NeighList(0, netlink.FAMILY_V4)
		must(t, err)
		if seeded := slices.DeleteFunc(entries, func(e netlink.Neigh) bool { return e.Flags&netlink.NTF_EXT_LEARNED == 0 }); len(seeded) != want {
			t.Errorf("%s knows %d neighbours in advance, want %d", node, len(seeded), want)
		}
	}
	l.wantPath("h3 h4")
}

func TestManualNodesAreLeftToTheirUser(t *testing.T) {
	path := writeFile(t, "t.yaml", `
cost-unit: 0
nodes: {s: {kind: switch, subnet: 192.168.1.0/24}, A: {}, B: {}, pc: {kind: host, addressing: manual}, m: {addressing: manual}}
links: [A s, pc s, {ends: [A, m], addresses: [172.16.1.1/24, 172.16.1.2/24]}, {ends: [B, m], addresses: [172.16.2.1/24, 172.16.2.2/24]}]`)
	l := upFile(t, path)
	pc := l.kernel("pc")
	routes, err := pc.RouteList(nil, netlink.FAMILY_V4)
	must(t, err)
	if len(routes) > 0 {
		t.Errorf("pc has the routes %v", routes)
	}
	must(t, pc.AddrAdd(l.device("pc", "eth0"), &netlink.Addr{IPNet: &net.IPNet{IP: net.IPv4(192, 168, 1, 99), Mask: net.CIDRMask(24, 32)}}))
	must(t, pc.RouteAdd(&netlink.Route{Dst: l.prefix("A"), Gw: l.status().Links[0].Ends[0].Address.AsSlice()}))
	for _, r := range []struct{ node, to, gateway string }{
		{"A", "B", "172.16.1.2"}, {"m", "B", "172.16.2.1"}, {"B", "A", "172.16.2.2"}, {"m", "A", "172.16.1.1"},
	} {
		must(t, l.kernel(r.node).RouteAdd(&netlink.Route{Dst: l.prefix(r.to), Gw: net.ParseIP(r.gateway)}))
	}
	l.emu("wait")
	l.emu("up", path)
	l.wantPath("A m B")
	l.emu("ping", "A", "192.168.1.99")
}
