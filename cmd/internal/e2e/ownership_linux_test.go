package e2e

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"emu/emu"
)

func cidr(text string) *net.IPNet {
	p := netip.MustParsePrefix(text)
	return &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), p.Addr().BitLen())}
}

// addOwnDevice gives a node an interface of its user's, and returns its index.
func (l *lab) addOwnDevice(node string) int {
	l.t.Helper()
	h := l.kernel(node)
	must(l.t, h.LinkAdd(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: "mine"}, PeerName: "mine-too"}))
	mine := l.device(node, "mine")
	must(l.t, errors.Join(h.LinkSetUp(mine), h.LinkSetUp(l.device(node, "mine-too"))))
	return mine.Attrs().Index
}

// wantRoutesOver counts the routes over an interface, apart from the kernel's own.
func (l *lab) wantRoutesOver(node string, index, want int) {
	l.t.Helper()
	all, err := l.kernel(node).RouteList(nil, netlink.FAMILY_ALL)
	must(l.t, err)
	routes := slices.DeleteFunc(all, func(r netlink.Route) bool {
		isPath := slices.ContainsFunc(r.MultiPath, func(p *netlink.NexthopInfo) bool { return p.LinkIndex == index })
		return r.Protocol == unix.RTPROT_KERNEL || r.LinkIndex != index && !isPath
	})
	if len(routes) != want {
		l.t.Fatalf("%s has %v over interface %d, want %d routes", node, routes, index, want)
	}
}

func TestUsersAddressesAndRoutesSurvive(t *testing.T) {
	t.Parallel()
	path := writeFile(t, "t.yaml", "ipv6: true\nnodes: {H: {kind: host}, B: {}, C: {}}\nlinks: [B C, B H]")
	l := upFile(t, path)
	mine := map[string]int{}
	for _, node := range []string{"B", "H"} {
		h := l.kernel(node)
		mine[node] = l.addOwnDevice(node)
		must(t, h.AddrAdd(l.device(node, "lo"), &netlink.Addr{IPNet: cidr("fd00::3/128")}))
		// On the host, the first two take the place of emu's.
		for _, r := range []netlink.Route{
			{Dst: cidr("0.0.0.0/0"), Protocol: unix.RTPROT_STATIC, Priority: 100},
			{Dst: cidr("::/0"), Gw: net.ParseIP("fe80::9"), Protocol: unix.RTPROT_STATIC, Priority: 100},
			{Dst: cidr("192.0.2.0/26"), Protocol: unix.RTPROT_BABEL},
			{Dst: cidr("192.0.2.64/26"), Protocol: unix.RTPROT_RIP, Priority: 20},
			{Dst: cidr("2001:db8::/64"), Protocol: unix.RTPROT_BABEL},
		} {
			r.LinkIndex = mine[node]
			must(t, h.RouteReplace(&r))
		}
	}
	for _, command := range [][]string{
		{"link", "B", "C", "set", "--cost", "2"}, {"link", "B", "H", "set", "--mtu", "1400"},
		{"node", "B", "stop"}, {"node", "B", "start"}, {"node", "H", "stop"}, {"node", "H", "start"},
		{"up", path, "--no-wait"}, {"up", path, "--no-wait", "--protocol", "babel", "--interval", "2s"},
	} {
		t.Log(command)
		l.emu(command...)
		for node, index := range mine {
			l.wantRoutesOver(node, index, 5)
			addresses, err := l.kernel(node).AddrList(l.device(node, "lo"), netlink.FAMILY_V6)
			must(t, err)
			if !slices.ContainsFunc(addresses, func(a netlink.Addr) bool { return a.IPNet.String() == "fd00::3/128" }) {
				t.Fatalf("lo of %s has %v", node, addresses)
			}
		}
	}
	l.wantRoutesOver("H", l.device("H", "eth0").Attrs().Index, 2)
}

func TestStopTakesOnlyTheRoutesOfAUsersDaemon(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.emu("up", "--no-wait", writeFile(t, "t.yaml", "nodes: {A: {daemon: none, run: sleep 600}, B: {}}\nlinks: [A B]"))
	users, daemons := l.addOwnDevice("A"), l.device("A", "mine-too").Attrs().Index
	for _, r := range []netlink.Route{
		{LinkIndex: users, Dst: cidr("192.0.2.0/26")},
		{LinkIndex: users, Dst: l.prefix("B"), Protocol: unix.RTPROT_STATIC, Priority: 7},
		{LinkIndex: daemons, Dst: l.prefix("B")},
		{LinkIndex: daemons, Dst: cidr("192.0.2.64/26"), Protocol: unix.RTPROT_BIRD},
	} {
		must(t, l.kernel("A").RouteAdd(&r))
	}
	l.emu("node", "A", "stop")
	l.wantRoutesOver("A", users, 2)
	l.wantRoutesOver("A", daemons, 0)
}

// usersFolder holds files with the names that emu uses. The function checks that none has changed.
func usersFolder(t *testing.T, dir string) (wantIntact func()) {
	t.Helper()
	names := []string{"keep", "state.json", "hosts", "A/keep", "nodes/A/keep"}
	for _, name := range names {
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
		must(t, os.WriteFile(filepath.Join(dir, name), []byte("mine"), 0o644))
	}
	return func() {
		t.Helper()
		for _, name := range names {
			if text, err := os.ReadFile(filepath.Join(dir, name)); string(text) != "mine" {
				t.Errorf("the user's %s holds %.40q, %v", name, text, err)
			}
		}
		if entries, err := os.ReadDir(dir); len(entries) != len(names) {
			t.Errorf("the user's folder holds %v, %v", entries, err)
		}
	}
}

const quickPair = "cost-unit: 0\nlinks: [A B]"

func TestUsersFoldersAmongLabsAreLeftAlone(t *testing.T) {
	l, before := newLab(t), footprint(t)
	path, target := writeFile(t, "t.yaml", quickPair), t.TempDir()
	l.emu("up", path)
	wantNotes, wantTarget := usersFolder(t, "/run/emu/notes"), usersFolder(t, target)
	must(t, os.Mkdir("/run/emu/empty", 0o700))
	must(t, os.Symlink(target, "/run/emu/link"))
	run(t, "cp", "-a", "/run/emu/"+l.name, "/run/emu/copy")
	others := []string{"notes", "empty", "link", "copy"}
	for _, name := range others {
		other := labNamed(t, name)
		other.fails("is not a folder that emu made", "up", path)
		other.fails("no lab is running", "down")
	}
	l.emu("ping")
	if out := run(t, emuBin(), "down", "--all"); out != l.name+" is down\n" {
		t.Errorf("down --all said %q", out)
	}
	wantNotes()
	wantTarget()
	for _, name := range others {
		_, err := os.Lstat("/run/emu/" + name)
		must(t, errors.Join(err, os.RemoveAll("/run/emu/"+name)))
	}
	must(t, os.Remove("/run/emu"))
	wantFootprint(t, before)
}

func TestLinksInALabsFolderAreNotFollowed(t *testing.T) {
	l, before := newLab(t), footprint(t)
	path, target := writeFile(t, "t.yaml", quickPair), t.TempDir()
	wantTarget := usersFolder(t, target)
	for place, to := range map[string]string{
		"nodes": "", "nodes/A": "", "etc": "", "etc/hosts": "keep", "nodes/A/ran": "keep",
		"state.json": "keep", "state.json.new": "keep", "stderr": "keep", "processes": "keep",
	} {
		t.Log(place)
		l.emu("up", path)
		link := filepath.Join("/run/emu", l.name, place)
		must(t, errors.Join(os.RemoveAll(link), os.Symlink(filepath.Join(target, to), link)))
		l.fails(link+" is a symbolic link", "up", path)
		l.fails(link+" is a symbolic link", "node", "A", "stop")
		l.emu("down")
		wantTarget()
		wantFootprint(t, before)
	}
}

func TestUsersEntriesAmongNamespacesAreLeftAlone(t *testing.T) {
	l := newLab(t)
	upText(t, quickPair) // keeps the shared folders there
	path, target := writeFile(t, "t.yaml", quickPair), t.TempDir()
	wantTarget := usersFolder(t, target)
	for _, dir := range []string{"/run/netns/", "/etc/netns/"} {
		entry := dir + l.netns("A")
		for kind, plant := range map[string]func() error{
			"empty file":    func() error { return os.WriteFile(entry, nil, 0o644) },
			"folder":        func() error { return os.Mkdir(entry, 0o755) },
			"link":          func() error { return os.Symlink(target, entry) },
			"dangling link": func() error { return os.Symlink("/run/emu/gone/etc", entry) },
		} {
			t.Log(entry, kind)
			must(t, plant())
			l.fails("does not belong to this lab", "up", path)
			must(t, os.Remove(entry))
		}
	}
	wantTarget()
}

func TestDownFindsALabWithoutItsState(t *testing.T) {
	l := newLab(t)
	neighbour := labNamed(t, l.name+"-x")
	path := writeFile(t, "t.yaml", "nodes: {A: {run: sleep 600}, B: {}}\nlinks: [A B]")
	neighbour.emu("up", writeFile(t, "x.yaml", quickPair))
	t.Cleanup(func() { neighbour.emu("down") })
	before := footprint(t)
	dir := "/run/emu/" + l.name
	const unmount = "umount views/A/etc views/A/emu-run; "
	for _, damage := range []string{
		": >state.json", "echo '{}' >state.json", "rm state.json",
		unmount + "rm -r ./*", unmount + "rm -r " + dir,
		"! rm -r " + dir, // which takes all but the mounts
		`sed -i 's/"node":1/"node":7/' state.json`,
		`sed -i 's/"mark":"/&X/' state.json`,
		"cp ../" + neighbour.name + "/state.json .",
		"rm .lab-* .mark-*; echo junk >state.json",
	} {
		t.Log(damage)
		l.emu("up", path)
		run(t, "sh", "-ec", "cd "+dir+"; "+damage)
		remedy := "`emu down " + l.name + "`"
		for _, command := range [][]string{{"up", path}, {"status"}, {"link", "A", "B", "cut"}, {"exec", "A", "true"}} {
			l.fails(remedy, command...)
		}
		if out := l.emu("ls"); !strings.Contains(out, remedy) {
			t.Errorf("ls said:\n%s", out)
		}
		l.emu("down")
		wantFootprint(t, before)
	}
	neighbour.emu("ping")
}

func TestNewerStateIsRefused(t *testing.T) {
	t.Parallel()
	path := writeFile(t, "t.yaml", quickPair)
	l := upFile(t, path)
	state := "/run/emu/" + l.name + "/state.json"
	must(t, os.Rename(state, state+".kept"))
	must(t, os.WriteFile(state, []byte(`{"version": 99}`), 0o600))
	l.fails("a newer emu", "down")
	l.fails("a newer emu", "up", path)
	must(t, os.Rename(state+".kept", state))
	l.emu("ping")
}

func TestFailedSecondUpKeepsFaultsAsTheyWere(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	file := func(script, more string) string {
		return writeFile(t, "t.yaml", strings.ReplaceAll("nodes: {A: {run: echo a >>DIR/a}, B: {run: "+script+"}, C: {}, D: {}, E: {},"+
			" F: {daemon: none, run: 'test -e DIR/f && sleep 600; echo f >DIR/f'}}\nlinks: [A B, B C, C D, D E, E F"+more+"]", "DIR", dir))
	}
	l := newLab(t)
	l.emu("up", "--no-wait", file("echo b >>DIR/b", ""))
	checkScriptsOver := func() error {
		if slices.ContainsFunc(footprint(t), func(item string) bool {
			return strings.Contains(item, "emu-run") && strings.Contains(item, "/"+l.name+`\x00`)
		}) {
			return errors.New("a script is running")
		}
		return nil
	}
	eventually(t, checkScriptsOver)
	l.kill("C")
	l.emu("link", "A", "B", "down")
	l.emu("link", "B", "C", "cut")
	l.emu("node", "E", "stop")

	l.fails("put back as it was", "up", file("sleep 600", ", {ends: [A, D], cost: 1, delay: 10s}"), "--timeout", "200ms")
	s := l.status()
	if s.Nodes[2].State != emu.NodeDead || s.Nodes[4].State != emu.NodeStopped || s.Links[1].State != emu.LinkCut || len(s.Links) != 5 {
		t.Errorf("the status is %+v", s)
	}
	if a, b := l.device("A", "to-B").Attrs().Flags, l.device("B", "to-A").Attrs().Flags; a&net.FlagUp != 0 || b&net.FlagUp == 0 {
		t.Errorf("A's end is %v, and B's %v", a, b)
	}
	must(t, checkScriptsOver())
	for _, name := range []string{"a", "b"} {
		if text, err := os.ReadFile(filepath.Join(dir, name)); string(text) != name+"\n" {
			t.Errorf("script %s wrote %q, %v", name, text, err)
		}
	}
}

func TestEachHostNameHasOneMeaning(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.emu("up", writeFile(t, "t.yaml", "links: [{ends: [A, B], subnet: 192.168.0.0/30}, B localhost, B A.eth0, B b, B "+l.netns("B")+"]"))
	got := map[string]string{}
	for line := range strings.Lines(l.emu("exec", "A", "cat", "/etc/hosts")) {
		words := strings.Fields(strings.ToLower(line))
		for _, name := range words[1:] {
			got[name] += words[0] + " "
		}
	}
	want := map[string]string{"localhost": "127.0.0.1 ::1 ", "b.eth0": "192.168.0.2 ", l.netns("localhost"): l.node("localhost").Address.String() + " "}
	for _, node := range []string{"B", "A.eth0", l.netns("B")} {
		want[strings.ToLower(node)] = l.node(node).Address.String() + " "
	}
	for name := range want {
		if got[name] != want[name] {
			t.Errorf("%s means %q, want %q", name, got[name], want[name])
		}
	}
}

func TestControlCharactersNeverReachTheTerminal(t *testing.T) {
	needKernel(t)
	const hostile = "\x1b[2J\u009b\a\r\u202e"
	labelled := writeFile(t, hostile+".yaml", `{name: t, nodes: {A: {label: "marker\e[2J\x9b\a\r\u202e"}}}`)
	step := `exec: {node: A, run: "echo 'marker\e[2J\x9b'"}`
	for _, c := range []struct {
		args   []string
		status int
	}{
		{args: []string{"graph", labelled, "--format", "dot"}},
		{args: []string{"graph", labelled, "--format", "svg"}},
		{args: []string{"graph", labelled, "--format", "mermaid"}},
		{args: []string{"convert", labelled}},
		{args: []string{"test", scenario(t, step)}},
		{args: []string{"test", scenario(t, step), "--json"}},
		{args: []string{"check", "marker" + hostile}, status: 1},
		{args: []string{"check", "--marker" + hostile}, status: 2},
		{args: []string{"sim", "marker" + hostile}, status: 1},
	} {
		cmd := exec.Command(emuBin(), c.args...)
		out, err := cmd.CombinedOutput()
		if cmd.ProcessState.ExitCode() != c.status || !strings.Contains(string(out), "marker") || strings.ContainsAny(string(out), "\x1b\u009b\a\r\u202e") {
			t.Errorf("%q gave %v: %q", c.args, err, out)
		}
	}
}
