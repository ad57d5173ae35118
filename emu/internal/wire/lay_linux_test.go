package wire_test

import (
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
	"emu/emu/internal/wire"
	"emu/topo"
)

func names(t *testing.T, n *namespace.Namespace) (names []string) {
	links, err := n.Netlink.LinkList()
	must(t, err)
	for _, link := range links {
		if link.Type() == "veth" {
			names = append(names, link.Attrs().Name)
		}
	}
	slices.Sort(names)
	return names
}

func TestLayMakesPlainInterfaces(t *testing.T) {
	w := newNetwork(t, spec.Relay)
	p := w.link(w.addNode(), w.addNode(), topo.Shaping{Delay: ms, Rate: mbit})
	p.Shaping.MTU = 9000
	var done, total int
	made, err := w.Lay(t.Context(), w.spec(), func(d, t int) { done, total = d, t })
	must(t, err)
	if !slices.Equal(made, []int{p.Index, p.peer.Index}) || done != 2 || total != 2 {
		t.Errorf("made %v, and reported %d of %d", made, done, total)
	}
	link, err := p.node.Netlink.LinkByIndex(p.Index)
	must(t, err)
	a := link.Attrs()
	if a.Name != "eth0" || a.MTU != 9000 || !slices.Equal(a.HardwareAddr, p.MAC) || a.Flags&net.FlagUp != 0 || a.ParentIndex != wire.PortIndex(p.Index) {
		t.Errorf("got %+v", a)
	}
}

func TestPortsAreNamedAfterTheirPlugs(t *testing.T) {
	w := newNetwork(t, "")
	a, b := w.addNode(), w.addNode()
	p, q := w.link(a, b, topo.Shaping{}), w.link(a, b, topo.Shaping{})
	p.peer.Node, q.peer.Node = "a-very-long-name", "Zürich"
	w.apply()
	want := []string{"Z_rich.eth1", "a-very-long-~17", "n0.eth0", "n0.eth1"}
	if got := names(t, w.inside()); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	p.Interface, q.Interface = q.Interface, p.Interface
	if made := w.apply(); len(made) > 0 {
		t.Errorf("new names made %v", made)
	}
	if port, err := w.inside().Netlink.LinkByName("n0.eth1"); err != nil || port.Attrs().Index != wire.PortIndex(p.Index) {
		t.Errorf("got %v, %v", port, err)
	}
	w.checkDelays(p)
}

func TestSurplusCablesAreRemoved(t *testing.T) {
	w := newNetwork(t, spec.Relay)
	p := w.pair(topo.Shaping{Delay: ms})
	w.link(p.node, p.peer.node, topo.Shaping{Delay: ms})
	w.apply()
	w.links = w.links[:1]
	w.apply()
	if got := names(t, p.node.Namespace); !slices.Equal(got, []string{"eth0"}) {
		t.Errorf("the node has %q", got)
	}
	w.checkDelays(p)
	w.links = nil
	w.apply()
	if got := names(t, w.inside()); len(got) > 0 || w.pid() != 0 {
		t.Errorf("%q and process %d are left", got, w.pid())
	}
}

func TestAUsersChangesLeaveAPlugSound(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		p := w.pair(topo.Shaping{Delay: 10 * ms})
		h := p.node.Netlink
		bridge := &netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: "br0", TxQLen: -1}}
		w.setUp(p, false)
		must(t, h.LinkSetName(p.device(), "uplink"))
		must(t, h.LinkSetHardwareAddr(p.device(), net.HardwareAddr{2, 0, 0, 0, 0, 0xaa}))
		must(t, h.AddrDel(p.device(), &netlink.Addr{IPNet: host(p.ip()), Peer: host(p.peer.ip())}))
		must(t, h.LinkAdd(bridge))
		must(t, h.LinkSetMaster(p.device(), bridge))
		must(t, h.LinkSetUp(bridge))
		must(t, h.AddrAdd(bridge, &netlink.Addr{IPNet: host(p.ip()), Peer: host(p.peer.ip())}))
		w.setUp(p, true)
		if made := w.apply(); len(made) > 0 || len(w.drift()) > 0 {
			t.Errorf("made %v, with the drift %v", made, w.drift())
		}
		for _, a := range w.flow(p, p.peer).awaitAny() {
			if a.took < p.Shaping.Delay {
				t.Errorf("took %v", a.took)
			}
		}
	})
}

func TestWhatIsBrokenIsMadeAgain(t *testing.T) {
	for name, damage := range map[string]func(*network, *end){
		"port": func(w *network, p *end) { must(w.t, w.inside().Netlink.LinkDel(p.exit())) },
		"node": func(w *network, p *end) {
			// The old namespace lives on, as it does while a process is in it.
			w.t.Cleanup(p.node.Close)
			must(w.t, namespace.Remove(p.node.Name, w.Mark))
			w.create(p.node)
		},
		"wire": func(w *network, _ *end) {
			w.inside()
			must(w.t, namespace.Remove(w.spec().Netns, w.Mark))
			if drifts := w.drift(); len(drifts) != 1 || drifts[0].Cable != 0 {
				w.t.Errorf("the drift is %v", drifts)
			}
		},
		"direct pair": func(w *network, p *end) {
			must(w.t, p.node.Netlink.LinkDel(p.device()))
			must(w.t, p.peer.node.Netlink.LinkDel(p.peer.device()))
			w.joinDirectly(p)
		},
	} {
		t.Run(name, func(t *testing.T) {
			eachBackend(t, func(t *testing.T, w *network) {
				p := w.pair(topo.Shaping{Delay: 5 * ms})
				damage(w, p)
				if made := w.apply(); len(made) == 0 {
					t.Error("nothing was made")
				}
				w.checkDelays(p)
				w.checkDelays(p.peer)
			})
		})
	}
}

func TestAUsersInterfaceInAPlugsPlaceIsNamedAndKept(t *testing.T) {
	for want, attrs := range map[string]netlink.LinkAttrs{
		"make eth0 of n0: br0 has its index, 16":           {Name: "br0", Index: 16},
		"make eth0 of n0: another interface has that name": {Name: "eth0"},
	} {
		w := newNetwork(t, "")
		p := w.link(w.addNode(), w.addNode(), topo.Shaping{})
		must(t, p.node.Netlink.LinkAdd(&netlink.Bridge{LinkAttrs: attrs}))
		if _, err := w.Lay(t.Context(), w.spec(), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		_, err := p.node.Netlink.LinkByName(attrs.Name)
		must(t, err)
	}
}
