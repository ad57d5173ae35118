package e2e

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/vishvananda/netlink"

	"emu/emu"
)

func TestAnnouncedPrefixesLeadToTheNearestAnnouncer(t *testing.T) {
	const topology = `
cost-unit: 0
nodes: {A: {announce: [0.0.0.0/0, 192.0.2.53/32]}, B: {}, C: {announce: [192.0.2.53/32, 198.51.100.0/24]}}
links: [A B 1, B C 2]`
	forEachProtocol(t, "", topology, func(l *lab) {
		l.wantTable("B", "0.0.0.0/0 1 A, 192.0.2.53/32 1 A, 198.51.100.0/24 2 C, A 1 A, C 2 C")
		l.emu("ping", "B", "192.0.2.53")
		// The default route would send these back to B.
		if routes, err := l.kernel("C").RouteGet(net.IPv4(198, 51, 100, 1)); !errors.Is(err, syscall.EHOSTUNREACH) {
			l.t.Errorf("C should refuse its own unused addresses, but has %v, %v", routes, err)
		}
		l.after("node A stop")
		l.wantTable("B", "192.0.2.53/32 2 C, 198.51.100.0/24 2 C, C 2 C")
		l.emu("ping", "B", "192.0.2.53")
		must(l.t, l.kernel("B").RouteAdd(&netlink.Route{Dst: cidr("198.51.100.0/24"), LinkIndex: l.device("B", "eth0").Attrs().Index}))
		l.wantProblem("B to 198.51.100.0/24: black hole")
	})
}

// wantViasFromAToE compares the next hops of that route with text such as "B C".
func (l *lab) wantViasFromAToE(want emu.Names) {
	l.t.Helper()
	routes := decode[[]emu.Route](l.t, l.emu("routes", "A", "--json"))
	if i := slices.IndexFunc(routes, func(r emu.Route) bool { return r.Destination == "E" }); i < 0 || routes[i].Vias != want {
		l.t.Errorf("A should reach E via %s: %v", want, routes)
	}
}

func TestMultipathKeepsEveryEqualNextHop(t *testing.T) {
	const topology = `
cost-unit: 0
nodes: {A: {}, B: {}, C: {}, D: {}, E: {}, s: {kind: switch}}
links: [A s, C s, D s, A B, B E, C E, D E]`
	forEachProtocol(t, "multipath: true", topology, func(l *lab) {
		l.wantViasFromAToE("B C D")
		l.after("link C E cut --one-way")
		l.wantViasFromAToE("B D")
		l.after("link C E up")
		l.after("link A s down")
		l.wantViasFromAToE("B")
		l.after("link A s up")
		l.wantViasFromAToE("B C D")
		l.emu("ping")
	})
}

// Two stages of choices give four ways, of which routers that hashed alike would use two.
func TestFlowsUseEveryPath(t *testing.T) {
	l := upText(t, `
cost-unit: 0
routing: {multipath: true}
nodes: {h: {kind: host}, A: {}, B1: {}, B2: {}, C1: {}, C2: {}, C3: {}, C4: {}, Z: {}}
links: [h A, A B1, A B2, B1 C1, B1 C2, B2 C3, B2 C4, C1 Z, C2 Z, C3 Z, C4 Z]`)
	const flows = 400
	target := fmt.Sprintf("%v:9", l.node("Z").Address)
	l.within("h", func() error {
		for range flows {
			conn, err := net.Dial("udp", target)
			if err != nil {
				return err
			}
			_, err = conn.Write([]byte(strings.Repeat("x", 1400)))
			conn.Close()
			if err != nil {
				return err
			}
		}
		return nil
	})
	// Routing packets are far too small to make up such a share of the bytes.
	for _, core := range []string{"C1", "C2", "C3", "C4"} {
		if sent := l.device(core, "eth1").Attrs().Statistics.TxBytes / 1400; sent < flows/10 {
			t.Errorf("%s carried %d of %d flows", core, sent, flows)
		}
	}
}

func TestALinkThatLosesEverythingOneWayIsDead(t *testing.T) {
	forEachProtocol(t, "", "\ncost-unit: 0\nlinks: [{ends: [A, B], reverse: {loss: 100%}}, A C, C B]", func(l *lab) {
		l.wantPath("A C B")
		l.wantPath("B C A")
		if ends := l.status().Links[0].Ends; ends[0].Shaping != "" || ends[1].Shaping != "loss 100%" {
			l.t.Errorf("the ends are %+v", ends)
		}
	})
}
