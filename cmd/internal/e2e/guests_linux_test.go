package e2e

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"

	"emu/emu"
)

const guestTopology = `
ipv6: true
nodes: {A: {announce: [192.0.2.0/24, 0.0.0.0/0]}, B: , C: , S: {kind: switch}, h: {kind: host}}
links: [A B, B C, A C 5, C S, h S]`

// stranger is a process in a network namespace of its own, of which emu knows nothing.
type stranger struct {
	t   *testing.T
	cmd *exec.Cmd
	pid string
}

func newStranger(t *testing.T) stranger {
	t.Helper()
	cmd := exec.Command("sleep", "300")
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
	must(t, cmd.Start())
	s := stranger{t, cmd, strconv.Itoa(cmd.Process.Pid)}
	t.Cleanup(s.end)
	return s
}

func (s stranger) end() { killAndReap(s.cmd) }

func (s stranger) path() string { return "/proc/" + s.pid + "/ns/net" }

// with runs f on the stranger's network. It fails if the stranger has ended.
func (s stranger) with(f func(h *netlink.Handle)) {
	s.t.Helper()
	file, err := netns.GetFromPath(s.path())
	must(s.t, err)
	defer file.Close()
	h, err := netlink.NewHandleAt(file, unix.NETLINK_ROUTE)
	must(s.t, err)
	defer h.Close()
	f(h)
}

// addUplink gives it eth0, an address and a default route, with the indexes that a small lab would choose next.
func (s stranger) addUplink(address string) {
	s.with(func(h *netlink.Handle) {
		for index := 50; index > 16; index-- {
			must(s.t, h.LinkAdd(&netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: fmt.Sprint("eth", 50-index), Index: index}}))
		}
		uplink, err := h.LinkByName("eth0")
		must(s.t, err)
		parsed, err := netlink.ParseAddr(address)
		must(s.t, err)
		must(s.t, errors.Join(h.LinkSetUp(uplink), h.AddrAdd(uplink, parsed)))
		must(s.t, h.RouteAdd(&netlink.Route{LinkIndex: uplink.Attrs().Index, Gw: net.ParseIP("172.17.0.1"), Flags: int(netlink.FLAG_ONLINK)}))
	})
}

// network describes its interfaces and IPv4 routes.
func (s stranger) network() (text string) {
	s.t.Helper()
	s.with(func(h *netlink.Handle) {
		links, err := h.LinkList()
		must(s.t, err)
		for _, link := range links {
			text += fmt.Sprintln(link.Attrs().Name, link.Attrs().Alias, link.Attrs().Flags&net.FlagUp)
		}
		routes, err := h.RouteListFiltered(netlink.FAMILY_V4, &netlink.Route{}, netlink.RT_FILTER_TABLE)
		must(s.t, err)
		for _, r := range routes {
			text += fmt.Sprintln(r.Dst, r.Gw, r.LinkIndex)
		}
	})
	return text
}

func (s stranger) wantNetwork(want string) {
	s.t.Helper()
	if got := s.network(); got != want {
		s.t.Errorf("the guest has\n%s\nwant\n%s", got, want)
	}
}

func (l *lab) guests() []emu.Guest {
	l.t.Helper()
	opened := l.open()
	guests, err := opened.Guests(l.t.Context())
	must(l.t, err)
	return guests
}

func (l *lab) wantSaid(text string, args ...string) {
	l.t.Helper()
	out, err := exec.Command(emuBin(), slices.Concat([]string{"--lab", l.name}, args)...).CombinedOutput()
	if err != nil || !strings.Contains(string(out), text) {
		l.t.Errorf("emu %v should say %q, but gave %v:\n%s", args, text, err, out)
	}
}

func TestGuestsAreHosts(t *testing.T) {
	t.Parallel()
	l := upText(t, guestTopology)
	web, db := newStranger(t), newStranger(t)
	web.addUplink("172.17.0.2/16")
	webBefore, dbBefore := web.network(), db.network()
	sysctls := []string{"exec", "web", "cat", "/proc/sys/net/ipv4/ip_default_ttl", "/proc/sys/net/ipv6/conf/all/forwarding", "/proc/sys/net/ipv4/conf/emu0/forwarding"}

	l.emu("link", "A", "B", "down")
	g := decode[emu.Guest](t, l.emu("attach", "web", "--to", "B", "--pid", web.pid, "--delay", "20ms", "--mtu", "1400", "--json"))
	if g.Interface != "emu0" || g.MTU != 1400 || len(g.Addresses) != 2 || g.Source != "process "+web.pid {
		t.Errorf("the guest is %+v", g)
	}
	l.emu("attach", "db", "--to", "S", "--netns", db.path(), "--interface", "eth0", "--default-route")
	l.emu("wait")
	l.emu("ping")
	l.wantPath("web B C A") // the fault has stayed
	l.wantPath("db C B web")
	if echo := decode[[]emu.Echo](t, l.emu("ping", "web", "B", "--json"))[0]; echo.RTT.Milliseconds() < 40 {
		t.Errorf("the round trip is %v, want 40 ms", echo.RTT)
	}
	l.wantSaid("64\n0\n0\n", sysctls...)
	l.wantSaid(g.Addresses[0].Addr().String()+" web", "exec", "A", "cat", "/etc/hosts")
	l.wantSaid("(guest: process "+web.pid+")", "status")
	if now := web.network(); strings.Count(now, "0.0.0.0/0") != 1 || !strings.HasPrefix(now, "lo  0\n") || !strings.Contains(db.network(), "0.0.0.0/0") {
		t.Errorf("the guests have\n%s\nand\n%s", now, db.network())
	}

	l.emu("link", "web", "B", "down")
	l.emu("wait")
	if drift := l.guests()[0].Drift; !slices.Contains(drift, "emu0 is down") {
		t.Errorf("the drift is %q", drift)
	}
	l.emu("link", "web", "B", "up")
	l.emu("link", "web", "B", "set", "--delay", "1ms")
	l.emu("wait")
	l.wantPath("web B C h")

	// A roll-back brings back a guest that was dropped.
	smaller := "ipv6: true\nnodes: {A: , B: {run: %q, ready: {run: %[1]q}}}\nlinks: [A B]"
	l.fails("put back as it was", "up", writeFile(t, "bad.yaml", fmt.Sprintf(smaller, "false")))
	l.emu("wait")
	l.wantPath("db C B web")
	l.fails("has the name of a guest", "up", writeFile(t, "clash.yaml", "links: [B web]"))
	l.wantSaid("detached guest db, since the lab no longer has", "up", writeFile(t, "small.yaml", fmt.Sprintf(smaller, "true")))
	db.wantNetwork(dbBefore)
	l.wantPath("web B A")
	if strings.Contains(web.network(), "192.0.2.0/24") {
		t.Error("a route to a prefix that has left the lab is still there")
	}

	l.emu("link", "web", "B", "cut")
	l.emu("node", "web", "stop")
	l.emu("detach", "web")
	web.wantNetwork(webBefore)
	l.fails("no such guest", "detach", "web")
	l.fails("no such guest", "detach", "A")
	l.emu("attach", "web", "--to", "A", "--pid", web.pid)
	l.emu("wait")
	l.wantPath("web A B") // the faults have left with the link
	l.emu("down")
	web.wantNetwork(webBefore)
}

func TestGuestsThatAreRefused(t *testing.T) {
	t.Parallel()
	l := upText(t, guestTopology)
	taken, routed, clashing, plain := newStranger(t), newStranger(t), newStranger(t), newStranger(t)
	routed.addUplink("172.17.0.2/16")
	clashing.addUplink("10.0.0.200/24")
	l.emu("attach", "taken", "--to", "A", "--pid", taken.pid)
	before := plain.network()
	pipe := filepath.Join(t.TempDir(), "pipe")
	must(t, unix.Mkfifo(pipe, 0o400))
	for flags, reason := range map[string]string{
		"--pid " + strconv.Itoa(os.Getpid()):        "the machine's own",
		"--netns " + l.netns("B"):                   "part of a lab",
		"--netns " + l.name + ":wire":               "part of a lab",
		"--netns absent":                            "does not exist",
		"--netns " + pipe:                           "not a network namespace",
		"--netns /proc/" + plain.pid + "/ns/uts":    "not a network namespace",
		"--pid " + taken.pid:                        "already, as guest taken",
		"--pid " + routed.pid + " --default-route":  "has a default route already",
		"--pid " + routed.pid + " --interface eth0": "has an interface eth0 already",
		"--pid " + clashing.pid:                     "which the lab uses too",
		"--pid " + plain.pid + " --interface a/b":   "cannot name an interface",
		"--pid " + plain.pid + " --rate 10":         "unit",
		"--pid " + plain.pid + " --to h":            "h is a host",
		"--pid " + plain.pid + " --netns x":         "one of --container",
	} {
		l.fails(reason, append([]string{"attach", "g", "--to", "A"}, strings.Fields(flags)...)...)
	}
	l.fails("has a node B already", "attach", "B", "--to", "A", "--pid", plain.pid)
	l.fails("node name", "attach", "../g", "--to", "A", "--pid", plain.pid)

	// This fails once the guest has its interface, since the router's name for the other end is taken.
	router, err := netns.GetFromName(l.netns("B"))
	must(t, err)
	defer router.Close()
	h, err := netlink.NewHandleAt(router, unix.NETLINK_ROUTE)
	must(t, err)
	defer h.Close()
	must(t, h.LinkAdd(&netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: "eth2"}}))
	l.fails("another interface has that name", "attach", "g", "--to", "B", "--pid", plain.pid)
	plain.wantNetwork(before)
	if guests := l.guests(); len(guests) != 1 {
		t.Errorf("the guests are %+v", guests)
	}
	l.emu("wait")
}

func TestGuestsComeTogetherAndVanish(t *testing.T) {
	t.Parallel()
	path := writeFile(t, "topology.yaml", guestTopology)
	l := upFile(t, path)
	var strangers []stranger
	var attaching sync.WaitGroup
	for i := range 10 {
		s := newStranger(t)
		strangers = append(strangers, s)
		attaching.Go(func() {
			if _, err := l.attempt("attach", fmt.Sprint("g", i), "--to", []string{"A", "S"}[i%2], "--pid", s.pid); err != nil {
				t.Error(err)
			}
		})
	}
	attaching.Wait()
	l.emu("wait")
	l.emu("ping")

	// The namespaces of two die with them, and those of two more are held by the test.
	for _, s := range strangers[2:4] {
		held, err := os.Open(s.path())
		must(t, err)
		defer held.Close()
	}
	for _, s := range strangers[:4] {
		s.end()
	}
	eventually(t, func() error {
		if l.emu("exec", "A", "cat", "/sys/class/net/"+l.interfaceTo("g0")+"/carrier") != "0\n" {
			return errors.New("the namespace of g0 is kept alive")
		}
		return nil
	})
	l.emu("node", "g1", "stop")
	l.emu("wait")
	l.emu("ping")
	l.wantSaid("is gone; `emu detach g2` removes it", "status")
	l.fails("guest g0 (process "+strangers[0].pid+") is gone", "ping", "g0", "A")
	l.fails("guest g0 (process "+strangers[0].pid+") is gone", "link", "g0", "A", "show")
	if gone := slices.DeleteFunc(l.guests(), func(g emu.Guest) bool { return !g.Gone }); len(gone) != 4 {
		t.Errorf("gone are %+v", gone)
	}
	l.emu("detach", "g0")
	l.wantSaid(`"B" and "b" differ only in case`, "attach", "b", "--to", "B", "--pid", newStranger(t).pid)
	l.emu("wait")
	l.wantSaid("detached guest g3, since process", "up", path)
	if guests := l.guests(); len(guests) != 7 {
		t.Errorf("the guests are %+v", guests)
	}
	l.emu("ping")
}

// interfaceTo returns the interface at the far end of a guest's link.
func (l *lab) interfaceTo(guest string) string {
	links := l.status().Links
	return links[slices.IndexFunc(links, func(link emu.LinkStatus) bool { return link.Ends[0].Node == guest })].Ends[1].Interface
}

func TestGuestsOutliveDamagedLabs(t *testing.T) {
	t.Parallel()
	needKernel(t)
	s := newStranger(t)
	before := s.network()
	for _, damage := range []string{"echo junk >state.json", "rm -r state.json .mark-* nodes/g"} {
		l := upText(t, "links: [A B]")
		l.emu("attach", "g", "--to", "A", "--pid", s.pid)
		run(t, "sh", "-ec", "cd /run/emu/"+l.name+"; "+damage)
		l.emu("down")
		s.wantNetwork(before)
		if left, _ := filepath.Glob("/run/netns/" + l.netns("*")); len(left) > 0 {
			t.Errorf("left behind: %s", left)
		}
	}
}
