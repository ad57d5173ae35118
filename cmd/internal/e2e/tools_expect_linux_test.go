//go:build tools

package e2e

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"emu/dvd"
	"emu/emu"
)

// ipIn runs ip commands in a node.
func (l *lab) ipIn(node string, commands ...string) {
	l.t.Helper()
	run(l.t, "ip", "-n", l.netns(node), "-batch", writeFile(l.t, "batch", strings.Join(commands, "\n")+"\n"))
}

// says runs emu, and wants some text in its output.
func (l *lab) says(text string, args ...string) {
	l.t.Helper()
	if out := l.emu(args...); !strings.Contains(out, text) {
		l.t.Errorf("emu %v should say %q, but gave: %s", args, text, out)
	}
}

func TestToolsReachableTakesAnyPathThatDelivers(t *testing.T) {
	t.Parallel()
	const triangle = `
nodes: {A: {daemon: none}, B: {daemon: none}, C: {daemon: none}}
links: [A B, B C, {ends: [C, A], subnet: 192.168.1.0/30}]`
	l := upText(t, "routing: {expect: reachable}"+triangle)
	// All packets go clockwise, so no reply comes back the way that its request went.
	// Nobody announces the subnet, and each has a route that discards the rest.
	l.ipIn("A", "nexthop add id 1 via 10.0.0.2 dev eth0 onlink", "route add 10.0.0.2 nhid 1", "route add 10.0.0.3 nhid 1", "route add blackhole 10.0.0.0/8")
	l.ipIn("B", "route add 10.0.0.1 via 10.0.0.3 dev eth1 onlink", "route add 10.0.0.3 via 10.0.0.3 dev eth1 onlink", "route add unreachable default")
	l.ipIn("C", "route add 10.0.0.1 via 192.168.1.2", "route add unreachable 10.0.0.2")
	l.fails("C to B: black hole: C has a route that discards packets", "wait", "--timeout", "1ms")
	l.ipIn("C", "route replace 10.0.0.2 via 192.168.1.2")
	l.says("any path without a loop was accepted", "wait")
	l.says(`"expect": "reachable"`, "status", "--json")
	l.wantPath("A B C")

	l.ipIn("A", "nexthop add id 2 via 192.168.1.1 dev eth1", "nexthop add id 3 group 1/2", "route replace 10.0.0.3 nhid 3")
	l.emu("wait")
	l.ipIn("A", "route replace 10.0.0.2 nhid 3")
	l.fails("A to B: loop A → C → A", "wait", "--timeout", "1ms")
	l.ipIn("A", "route replace 10.0.0.2 nhid 1")

	l.emu("up", writeFile(t, "t.yaml", triangle))
	l.fails("B to A: wrong route via C", "wait", "--timeout", "1ms")
}

func TestToolsNoneJudgesOnlyTheLab(t *testing.T) {
	t.Parallel()
	const caveat = "routes were not judged"
	l := newLab(t)
	path := writeFile(t, "t.yaml", "routing: {expect: none}\nnodes: {A: {}, B: {}, C: {daemon: none}}\nlinks: [A B, B C]")
	l.says(caveat, "up", path)
	l.says(caveat, "wait")
	l.says(caveat, "status")
	l.says(`"expect": "none"`, "wait", "--json")
	scenario := writeFile(t, "s.yaml", "topology: "+path+"\nsteps:\n  - expect: {converged: true}\n")
	newLab(t).fails("cannot tell whether its routes have converged", "test", scenario)

	l.kill("A")
	l.says("1 dead router", "wait")
	l.ipIn("B", "link set eth1 mtu 600")
	l.fails("MTU", "wait", "--timeout", "1ms")
}

func TestToolsNoneNamesACrashedDaemon(t *testing.T) {
	t.Parallel()
	l := upText(t, "routing: {expect: none}\nnodes: {A: {}, B: {daemon: none, run: sleep 1000}, C: {daemon: bird}}\nlinks: [A B, A C]")
	must(t, syscall.Kill(l.node("B").PID, syscall.SIGKILL))
	eventually(t, func() error {
		if out := l.emu("status"); !strings.Contains(out, "the program of router B") {
			return errors.New(out)
		}
		return nil
	})
	l.emu("node", "B", "restart")
	l.emu("wait")

	must(t, syscall.Kill(l.node("C").PID, syscall.SIGKILL))
	eventually(t, func() error {
		if out := l.emu("wait"); !strings.Contains(out, "1 dead router") {
			return errors.New(out)
		}
		return nil
	})
}

// follow returns a function that waits for a node's next event with some text.
func (l *lab) follow(node string) (next func(text string) emu.Event) {
	opened := l.open()
	ctx, stop := context.WithTimeout(context.Background(), patience)
	events := make(chan emu.Event, 1000)
	var following sync.WaitGroup
	following.Go(func() {
		defer close(events)
		err := opened.Events(ctx, emu.EventFilter{Nodes: []string{node}, Follow: true}, func(e emu.Event) error {
			events <- e
			return nil
		})
		if err != nil {
			l.t.Error(err)
		}
	})
	l.t.Cleanup(following.Wait)
	l.t.Cleanup(stop)
	return func(text string) emu.Event {
		l.t.Helper()
		var passed []string
		for e := range events {
			if e.Node == node && strings.Contains(e.Text, text) {
				return e
			}
			passed = append(passed, e.Text)
		}
		l.t.Fatalf("no event says %q among %q", text, passed)
		return emu.Event{}
	}
}

func TestToolsEventsFollowAForeignDaemonsKernel(t *testing.T) {
	t.Parallel()
	path := writeFile(t, "t.yaml", "ipv6: true\nnodes: {A: {}, B: {}, X: {daemon: none}}\nlinks: [X A, X B]")
	l := upFile(t, path)
	l.ipIn("X", "route add 10.0.0.1 via 10.0.0.1 dev eth0 onlink")
	if past := slices.DeleteFunc(l.events("X"), func(e emu.Event) bool { return e.Node == "" }); len(past) > 0 {
		t.Errorf("nobody saw %v", past)
	}
	l.says("the vectors of X cannot be seen", "routes", "X", "--vectors")
	l.wantTable("X", "A 1 A")
	next := l.follow("X")
	if first := next(""); first.Kind != dvd.Note || !first.FromKernel {
		t.Errorf("the first event is %+v", first)
	}

	before := time.Now()
	// The first route loses to the one that is there, so it changes nothing.
	l.ipIn("X", "route add 10.0.0.1 via 10.0.0.2 dev eth1 onlink metric 9", "route add 10.0.0.2 via 10.0.0.2 dev eth1 onlink")
	got := next("")
	want := emu.Event{Time: got.Time, Node: "X", Kind: dvd.RouteChanged, Neighbour: "B", Interface: "eth1", Destination: "B", FromKernel: true, Text: "route to B is via B"}
	if !reflect.DeepEqual(got, want) || got.Time.Before(before) {
		t.Errorf("got %+v, want %+v after %v", got, want, before)
	}

	// The kernel gives no notice of the routes that go with a link or a nexthop object.
	l.emu("link", "X", "A", "down")
	next("route to A is via B")
	l.emu("link", "X", "A", "up")
	l.ipIn("X", "nexthop add id 1 via 10.0.0.1 dev eth0 onlink", "nexthop add id 2 via 10.0.0.2 dev eth1 onlink",
		"nexthop add id 3 group 1/2", "route add 192.0.2.0/24 nhid 3")
	next("route to 192.0.2.0/24 is via A, via B")
	l.ipIn("X", "nexthop del id 3")
	next("route to 192.0.2.0/24 has left the kernel")
	l.ipIn("X", "route add unreachable 2001:db8::/32")
	next("route to 2001:db8::/32 discards packets")

	run(t, "ip", "netns", "del", l.netns("X"))
	l.emu("up", path)
	l.ipIn("X", "route add 198.51.100.0/24 via 10.0.0.1 dev eth0 onlink")
	next("route to 198.51.100.0/24 is via A")
}

func TestToolsPageFollowsAForeignDaemon(t *testing.T) {
	l := upFile(t, example("bird/topology.yaml"))
	url, _ := l.serve()
	p := openPage(t, url)
	p.click(`#show-events`)
	p.pick("B")
	p.want(`document.getElementById("table-card").innerText`, "own costs cannot be seen")
	p.want(`events.innerText`, "B: its routes are followed in the kernel")
	p.click(`[aria-label="A"]`)
	p.want(drawnRoute, "^A B$")
	l.emu("link", "A", "B", "down")
	p.want(`events.innerText`, "B: route to A is via C")
	p.want(`[...document.querySelectorAll("#plot .line text")].map(e => e.textContent[0])`, "^C,D$")

	l.emu("up", writeFile(t, "t.yaml", "routing: {expect: none}\nlinks: [A B]"))
	p.want(`verdict.textContent`, "^routes not judged$")
}
