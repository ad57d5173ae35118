//go:build tools

package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"emu/emu"
)

// crossing returns a link whose ends are on two machines.
func crossing(t *testing.T, s emu.Status) (a, b emu.LinkEnd) {
	t.Helper()
	machines := map[string]string{}
	for _, node := range s.Nodes {
		machines[node.Name] = node.Machine
	}
	i := slices.IndexFunc(s.Links, func(l emu.LinkStatus) bool { return machines[l.Ends[0].Node] != machines[l.Ends[1].Node] })
	if i < 0 {
		t.Fatalf("no link leaves its machine: %v", machines)
	}
	return s.Links[i].Ends[0], s.Links[i].Ends[1]
}

func wantText(t *testing.T, what, got string, wanted ...string) {
	t.Helper()
	for _, text := range wanted {
		if !strings.Contains(got, text) {
			t.Errorf("%s lacks %q:\n%s", what, text, got)
		}
	}
}

func TestToolsClusterGrid(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	l := c.up(c.user("emu gen grid 6"), 3)
	s := l.status()
	for _, m := range s.Cluster.Machines {
		if m.Nodes != 12 || m.SentBytes == 0 || m.Processor == 0 || m.MemoryBytes == 0 {
			t.Errorf("a machine with a third of the lab: %+v", m)
		}
		wantText(t, "the processes of "+m.Name, c.root(m.Name, "ps -o comm -u student"), "emu-dvd", "emu-relay")
	}
	wantText(t, "ping", l.emu("ping"), "1260 of 1260")

	a, b := crossing(t, s)
	hops := func() int { return len(decode[[]emu.Echo](t, l.emu("trace", a.Node, b.Node, "--json"))) }
	l.emu("exec", a.Node, "--", "ip", "link", "set", a.Interface, "down")
	l.emu("wait")
	wantText(t, "the far end", l.emu("exec", b.Node, "--", "ip", "link", "show", b.Interface), "NO-CARRIER")
	wantText(t, "events", l.emu("events", b.Node), "("+b.Interface+") is down")
	wantText(t, "ping after the fault", l.emu("ping"), "1260 of 1260")
	if got := hops(); got != 3 {
		t.Errorf("the way round a link of a grid has %d hops", got)
	}
	l.emu("exec", a.Node, "--", "ip", "link", "set", a.Interface, "up")
	l.emu("wait")
	if got := hops(); got != 1 {
		t.Errorf("the way over the restored link has %d hops", got)
	}

	// Each machine judges its own tables.
	l.emu("exec", b.Node, "--", "ip", "route", "add", "blackhole", l.node(a.Node).Address.String(), "metric", "1")
	l.fails(b.Node, "wait", "--timeout", "1s")
	l.emu("down")
	c.awaitNothingLeft()
}

func TestToolsClusterCommands(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	l := c.up("nodes: {A: {}, B: {}, C: {run: exec python3 -m http.server 80, ready: {tcp: 80}}}\nlinks: [A B, B C]", 3)
	emuOf := "emu --lab " + l.name

	wantText(t, "exec", c.feed("words", emuOf+` exec A -- sh -c 'cat; hostname >&2; exit 7'; echo "status $?"`), "words", "A\n", "status 7")
	wantText(t, "exec on a terminal", c.user(`script -qec '`+emuOf+` exec B -- sh -c "test -t 0 && echo has-$((1+1))"' /dev/null`), "has-2")
	wantText(t, "capture", c.user(emuOf+" capture B -c 4 -w - | tcpdump -nr -"), "babel")
	wantText(t, "console", c.feed("MSG C hello\n", emuOf+" console A"), "A → B → C: delivered")
	wantText(t, "logs", l.emu("logs", "B"), "neighbour-up")
	l.wantTable("A", "B 1 B, C 2 B")

	c.background(emuOf + " forward C:80 8080").await("8080")
	wantText(t, "forward", c.user("curl -s 127.0.0.1:8080"), "Directory listing")
	web := c.background(emuOf + " web")
	web.await("http")
	wantText(t, "web", c.user("curl -s "+strings.TrimSpace(web.output())+"api/state"), `"C"`)

	c.feed("links: [A B, B C, C D, D A]", "cat >topology.yaml")
	wantText(t, "a second up", l.emu("up"), "4 nodes, 4 links")
	l.fails("other machines", "up", "--machines", "2")
	l.emu("node", "B", "stop")
	l.emu("wait")
	l.wantPath("A D C")
}

func TestToolsClusterExamples(t *testing.T) {
	c := startCluster(t)
	c.feed(run(t, "tar", "-c", "-C", example(""), "."), "tar -x")
	scenarios := strings.Fields(c.user("ls scenarios/*.yaml */scenario.yaml"))
	wantBetween(t, "scenarios", float64(len(scenarios)), 9, 100)
	for i, scenario := range scenarios {
		wantText(t, scenario, c.user("emu test --machines 3 "+scenario), scenario+" passed")
		// Each has had a job of its own, and Slurm numbers them from 1.
		wantText(t, scenario+"'s job", c.user(fmt.Sprint("scontrol show job ", i+1)), "node=3")
	}
	c.awaitNothingLeft()
}

// The machines get both folders, if a scenario and its topology lie apart.
func TestToolsClusterScenarioFolder(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.user(`mkdir net cases && echo served >net/page && echo checked >cases/note
echo '{nodes: {A: {run: cat page, ready: {run: cat page}}, B: {}}, links: [A B]}' >net/t.yaml
echo '{topology: ../net/t.yaml, steps: [exec: {node: B, run: cat note, output: checked}]}' >cases/s.yaml`)
	wantText(t, "the test", c.user("emu test --machines 2 cases/s.yaml"), "cases/s.yaml passed")
	c.awaitNothingLeft()
}

func TestToolsClusterLink(t *testing.T) {
	c := startCluster(t)
	l := c.up("links: [{ends: [A, B], delay: 10ms}]", 2)
	ping := func(flags string) string { return l.emu("exec", "A", "--", "sh", "-c", "ping -n "+flags+" B; true") }
	goodput := func() float64 {
		return float64(decode[emu.Throughput](t, l.emu("throughput", "A", "B", "--json")).BitsPerSecond) / 1e6
	}

	wantBetween(t, "the median round trip over 10 ms", roundTripsIn(t, ping("-c 100 -i 0.025")).quantile(0.5), 19.4, 20.6)
	wantText(t, "full-sized frames", ping("-c 3 -i 0.025 -s 1472 -M do"), " 0% packet loss")
	if warnings := l.status().Cluster.Warnings; len(warnings) > 0 {
		t.Errorf("warnings: %v", warnings)
	}

	l.emu("link", "A", "B", "set", "--delay", "0")
	wantBetween(t, "Mbit/s of an unshaped link", goodput(), 1000, 1e6)
	l.emu("link", "A", "B", "set", "--rate", "20mbit")
	wantBetween(t, "Mbit/s of 20", goodput(), 17, 20.5)
	l.emu("link", "A", "B", "set", "--loss", "10%", "--delay", "1us")
	wantShareLost(t, "pings", 500, len(roundTripsIn(t, ping("-c 500 -i 0.002 -W 0.2"))), 0.19)
	wantText(t, "status", l.emu("status"), "the real network takes", "link A B asks for 1µs")
}

// record returns the next datagram for a machine's tunnel that passes a filter.
func (c *cluster) record(m emu.MachineStatus, filter string) string {
	const headers = 24 + 16 + 14 + 20 + 8 // of the file, its record, Ethernet, IP and UDP
	c.t.Helper()
	return c.root(m.Name, fmt.Sprintf("tcpdump -Z root --immediate-mode -i eth0 -c 1 -w - udp dst port %d %s", m.Address.Port(), filter))[headers:]
}

func TestToolsClusterDropsStrangeDatagrams(t *testing.T) {
	t.Parallel()
	const copies, secret = 5, "secret"
	c := startCluster(t)
	l := c.up("links: [A B]", 2)
	target := l.status().Cluster.Machines[0]

	// Only the pings are so long.
	pings := c.background(fmt.Sprintf(`emu exec A -- sh -c 'ping -c 600 -i 0.1 -s 1000 -p %x B & echo $! >/etc/pid; wait; echo ended'`, secret))
	recorded := c.record(target, "and greater 1000")
	l.emu("exec", "A", "--", "sh", "-c", "kill $(cat /etc/pid)")
	pings.await("ended")
	if strings.Contains(recorded, secret) {
		t.Error("a frame crossed the real network in the clear")
	}
	other := c.up("links: [A B]", 2)
	ofAnotherLab := c.record(other.status().Cluster.Machines[0], "")
	altered := []byte(recorded)
	altered[100] ^= 1

	counts := func() string {
		return l.emu("exec", "A", "--", "grep", "Icmp:", "/proc/net/snmp") + l.emu("exec", "B", "--", "grep", "Icmp:", "/proc/net/snmp")
	}
	before := counts()
	for _, datagram := range []string{recorded, ofAnotherLab, string(altered), "short"} {
		c.feed(datagram, fmt.Sprintf("cat >datagram; for i in $(seq %d); do cat datagram >/dev/udp/%v/%d; done", copies, target.Address.Addr(), target.Address.Port()))
	}
	eventually(t, func() error {
		if m := l.status().Cluster.Machines[0]; m.Replayed != copies || m.Rejected != 3*copies {
			return fmt.Errorf("%d were counted as replayed and %d as rejected", m.Replayed, m.Rejected)
		}
		return nil
	})
	if after := counts(); after != before {
		t.Errorf("the nodes' counts were\n%sand now are\n%s", before, after)
	}
}
