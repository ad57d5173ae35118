package e2e

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/vishvananda/netlink"

	"emu/emu"
	"emu/topo"
)

// chaos injects seeded faults. Each returns what undoes it, or nil if the daemons must.
type chaos struct {
	*lab
	random *rand.Rand
	start  emu.Status
	// overflows counts those that the kernel confirmed.
	overflows *int
}

func (c chaos) anyNode() string { return c.start.Nodes[c.random.IntN(len(c.start.Nodes))].Name }

// anyRouter is for faults that only a daemon can mend.
func (c chaos) anyRouter() string {
	for {
		if node := c.start.Nodes[c.random.IntN(len(c.start.Nodes))]; node.Kind == emu.RouterNode {
			return node.Name
		}
	}
}

// onLink acts on a link with one set of words, and undoes that with another.
func (c chaos) onLink(do, undo string) func() {
	ends := c.start.Links[c.random.IntN(len(c.start.Links))].Ends
	if c.random.IntN(2) == 0 {
		ends[0], ends[1] = ends[1], ends[0]
	}
	run := func(words string) {
		c.emu(append([]string{"link", ends[0].Node, ends[1].Node}, strings.Fields(words)...)...)
	}
	run(do)
	return func() { run(undo) }
}

func (c chaos) flap() func() {
	undo := c.onLink("down", "up")
	undo()
	return nil
}

// changeCost is never undone, since the new cost is as good as the old.
func (c chaos) changeCost() func() {
	c.onLink(fmt.Sprint("set --cost ", 1+c.random.IntN(10)), "")
	return nil
}

func (c chaos) stop() func() {
	node := c.anyNode()
	c.emu("node", node, "stop")
	return func() { c.emu("node", node, "start") }
}

// kill restarts the daemon at once, or leaves it dead. In a packed lab it kills a whole pack.
func (c chaos) kill() func() {
	node := c.node(c.anyRouter())
	victims := []string{node.Name}
	if node.PID != 0 {
		victims = c.nodesByPID()[node.PID]
		must(c.t, syscall.Kill(node.PID, syscall.SIGKILL))
	}
	start := func() {
		for _, name := range victims {
			c.emu("node", name, "start")
		}
	}
	if c.random.IntN(2) == 0 {
		return start
	}
	start()
	return nil
}

func (l *lab) nodesByPID() map[int][]string {
	nodes := map[int][]string{}
	for _, n := range l.status().Nodes {
		nodes[n.PID] = append(nodes[n.PID], n.Name)
	}
	return nodes
}

func (c chaos) delete() func() {
	h := c.kernel(c.anyRouter())
	defer h.Close()
	c.deleteRoutes(h)
	return nil
}

func (c chaos) deleteRoutes(h *netlink.Handle) {
	routes, _ := h.RouteList(nil, netlink.FAMILY_V4) // a disturbed list will do
	for i, r := range routes {
		if i%2 == 0 {
			_ = h.RouteDel(&netlink.Route{Dst: r.Dst, Priority: r.Priority, Protocol: r.Protocol}) // it may have just gone
		}
	}
}

// overflow hides deleted routes behind more notifications than a frozen daemon's socket holds.
func (c chaos) overflow() func() {
	node := c.node(c.anyRouter())
	if node.PID == 0 {
		return nil
	}
	h := c.kernel(node.Name)
	defer h.Close()
	must(c.t, syscall.Kill(node.PID, syscall.SIGSTOP))
	noise := &netlink.Route{Dst: &net.IPNet{IP: net.IPv4(192, 0, 2, 0), Mask: net.CIDRMask(24, 32)}, Type: syscall.RTN_BLACKHOLE}
	for range 2000 {
		must(c.t, h.RouteAdd(noise))
		must(c.t, h.RouteDel(noise))
	}
	c.deleteRoutes(h)
	var sockets []byte
	c.within(node.Name, func() (err error) {
		sockets, err = os.ReadFile("/proc/thread-self/net/netlink")
		return err
	})
	for line := range strings.Lines(string(sockets)) {
		if drops, _ := strconv.Atoi(strings.Fields(line)[8]); drops > 0 {
			*c.overflows++
		}
	}
	must(c.t, syscall.Kill(node.PID, syscall.SIGCONT))
	return nil
}

// soakTopology is 50 routers with four LANs among them, each of two switches, three
// routers and a host. Two routers announce one address, and one a default route.
func soakTopology(t *testing.T, protocol string, seed int, multipath bool) string {
	generated := run(t, emuBin(), "gen", "random", "50", "--seed", strconv.Itoa(seed), "--protocol", protocol, "--interval", "200ms", "--cost-unit", "100us")
	topology, err := topo.Parse("soak.yaml", []byte(generated))
	must(t, err)
	topology.Routing.Multipath = multipath
	random := rand.New(rand.NewPCG(uint64(seed), 1))
	routers := random.Perm(len(topology.Nodes))
	anycast := netip.MustParsePrefix("198.51.100.53/32")
	topology.Nodes[routers[0]].Announce = []netip.Prefix{anycast}
	topology.Nodes[routers[3]].Announce = []netip.Prefix{anycast, netip.MustParsePrefix("0.0.0.0/0")}
	join := func(a, b string) {
		cost := topology.Links[random.IntN(len(topology.Links))].Cost
		topology.Links = append(topology.Links, topo.Link{Ends: [2]string{a, b}, Settings: topo.Settings{Cost: cost}})
	}
	for lan := range 4 {
		left, right, host := fmt.Sprint("left", lan), fmt.Sprint("right", lan), fmt.Sprint("host", lan)
		topology.Nodes = append(topology.Nodes, topo.Node{Name: left, Switch: true}, topo.Node{Name: right, Switch: true}, topo.Node{Name: host, Host: true})
		topology.Links = append(topology.Links, topo.Link{Ends: [2]string{left, right}})
		join(host, right)
		for i, side := range []string{left, left, right} {
			join(topology.Nodes[routers[3*lan+i]].Name, side)
		}
	}
	var text strings.Builder
	must(t, topology.WriteYAML(&text))
	return text.String()
}

// TestSoak wants the shortest paths after every fault, with up to four in force.
func TestSoak(t *testing.T) {
	needKernel(t)
	for i, protocol := range []string{"babel", "rip"} {
		t.Run(protocol, func(t *testing.T) {
			seed := setting(t, "EMU_SEED", 1)
			// Each seed has multipath under one protocol, and the next seed under the other.
			l := upText(t, soakTopology(t, protocol, seed, (seed+i)%2 == 1))
			c := chaos{l, rand.New(rand.NewPCG(uint64(seed), 0)), l.status(), new(int)}
			faults := []struct {
				name   string
				inject func() (undo func())
			}{
				{"flap", c.flap}, {"stop", c.stop}, {"kill", c.kill}, {"overflow", c.overflow},
				{"down", func() func() { return c.onLink("down", "up") }},
				{"cut", func() func() { return c.onLink("cut", "up") }},
				{"one-way cut", func() func() { return c.onLink("cut --one-way", "up") }},
				{"one-way loss", func() func() { return c.onLink("set --one-way --loss 100%", "set --one-way --loss 0") }},
				{"loss", func() func() { return c.onLink("set --loss 10%", "set --loss 0") }},
				{"cost", c.changeCost},
				{"delete", c.delete},
			}
			var undos []func()
			order := c.random.Perm(len(faults)) // so that the shortest run has every kind
			for i := range setting(t, "EMU_FAULTS", len(faults)) {
				if len(undos) == 4 {
					undos[0]()
					undos = undos[1:]
				}
				if i%len(faults) == 0 {
					order = c.random.Perm(len(faults))
				}
				fault := faults[order[i%len(faults)]]
				if undo := fault.inject(); undo != nil {
					undos = append(undos, undo)
				}
				if _, err := l.attempt("wait", "--timeout", "100s"); err != nil {
					t.Fatalf("after fault %d of seed %d, a %s: %v", i, seed, fault.name, err)
				}
			}
			t.Log(*c.overflows, "overflows")
			if *c.overflows == 0 && setting(t, "EMU_FAULTS", 0) >= 100 {
				t.Error("no netlink socket overflowed")
			}
			l.wantBounded()
		})
	}
}

// wantBounded wants each daemon within its limits of memory, descriptors and files.
func (l *lab) wantBounded() {
	const mostMemory, mostDescriptors, mostFiles = 16 << 20, 32, 1 << 20
	var memory, descriptors int
	var files int64
	byPID := l.nodesByPID()
	for _, n := range l.status().Nodes {
		if n.PID != 0 {
			status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", n.PID))
			_, rest, _ := strings.Cut(string(status), "RssAnon:")
			kilobytes, err := strconv.Atoi(strings.Fields(rest)[0])
			must(l.t, err)
			open, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", n.PID))
			must(l.t, err)
			sharers := len(byPID[n.PID])
			memory = max(memory, kilobytes<<10/sharers)
			descriptors = max(descriptors, len(open)/sharers)
		}
		if n.Kind != emu.RouterNode { // only a daemon has a folder
			continue
		}
		var size int64
		must(l.t, filepath.WalkDir(filepath.Join("/run/emu", l.name, "nodes", n.Name), func(_ string, e fs.DirEntry, err error) error {
			if err != nil {
				return err
			}
			if info, err := e.Info(); err == nil { // the file may have just gone
				size += info.Size()
			}
			return nil
		}))
		files = max(files, size)
	}
	report := l.t.Logf
	if os.Getenv("GORACE") != "" {
		report("memory is not judged, since the race detector takes some of its own")
	}
	if memory > mostMemory && os.Getenv("GORACE") == "" || descriptors > mostDescriptors || files > mostFiles {
		report = l.t.Errorf
	}
	report("the most of any daemon: %d kB of memory, %d descriptors, %d kB of files", memory>>10, descriptors, files>>10)
}
