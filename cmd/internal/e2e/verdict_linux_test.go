package e2e

import (
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"emu/dvd"
	"emu/emu"
)

func TestUpFailsIfADaemonDies(t *testing.T) {
	l := newLab(t)
	// Z never routes, so up is still waiting when the daemon is killed.
	path := writeFile(t, "t.yaml", "nodes: {A: {}, B: {}, Z: {daemon: none, run: sleep 1000}}\nlinks: [A B, B Z]")
	ended := make(chan error, 1)
	go func() {
		_, err := l.attempt("up", path)
		ended <- err
	}()
	eventually(t, func() error {
		out, err := l.attempt("status", "--json")
		if err != nil {
			return err
		}
		status := decode[emu.Status](t, out)
		if status.Nodes[1].PID == 0 || strings.Contains(out, "has not finished") {
			return errors.New("the lab is not built yet")
		}
		return syscall.Kill(status.Nodes[1].PID, syscall.SIGKILL)
	})
	if err := <-ended; err == nil || !strings.Contains(err.Error(), "the daemon of node B died") {
		t.Errorf("up gave: %v", err)
	}
}

func TestWaitCountsDeadRouters(t *testing.T) {
	l := upText(t, "links: [A B, B C]")
	if out := l.emu("wait"); strings.Contains(out, "dead") {
		t.Errorf("wait says: %s", out)
	}
	for _, node := range []string{"A", "B", "C"} {
		l.kill(node)
	}
	if out := l.emu("wait"); !strings.Contains(out, "3 dead routers") {
		t.Errorf("wait says: %s", out)
	}
}

func TestAWrongCostIsNamedThoughEveryNextHopIsRight(t *testing.T) {
	for name, topology := range map[string]string{
		"alone": "links: [A B 2]",
		// The link to X is too lossy to count, so X needs no routes.
		"beside a foreign daemon": "nodes: {A: {}, B: {}, X: {daemon: none}}\nlinks: [A B 2, {ends: [B, X], loss: 100%}]",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			wantWrongCost(t, upText(t, "routing: {interval: 300ms}\n"+topology))
		})
	}
}

func wantWrongCost(t *testing.T, l *lab) {
	daemon := dvd.Dir(filepath.Join("/run/emu", l.name, "nodes", "A"))
	opened := l.open()
	planned, err := opened.Plan()
	must(t, err)
	must(t, daemon.Configure(t.Context(), dvd.Config{
		Protocol: dvd.Protocol(planned.Routing.Protocol), Interval: 300 * time.Millisecond, Horizon: dvd.Horizon(planned.Routing.Horizon),
		Infinity: dvd.Cost(planned.Routing.Infinity), MetricUnit: dvd.Cost(planned.MetricUnit),
		Announce:   []netip.Prefix{netip.PrefixFrom(planned.Nodes[0].Address, 32)},
		Interfaces: []dvd.Interface{{Name: "eth0", Cost: dvd.Cost(2 * planned.Links[0].Cost)}},
	}))
	// In Babel an interface's cost is that of receiving, so the neighbour pays it.
	want := []emu.Problem{{Kind: emu.WrongCost, Node: "B", Destination: "A", Text: "B to A: the daemon's cost is 4; it should be 2"}}
	eventually(t, func() error {
		if got := l.status().Problems; !slices.Equal(got, want) {
			return fmt.Errorf("the problems are %v", got)
		}
		return nil
	})
	l.fails(want[0].Text, "wait", "--timeout", "100ms")
}

func TestFrozenHelpersAreNamedAndReplaced(t *testing.T) {
	for named, pid := range map[string]func(emu.Status) int{
		"the wire's process does not answer": func(s emu.Status) int { return s.WirePID },
		"A: the daemon does not answer":      func(s emu.Status) int { return s.Nodes[0].PID },
	} {
		t.Run(named, func(t *testing.T) {
			t.Parallel()
			path := writeFile(t, "t.yaml", "cost-unit: 0\nlinks: [A B]")
			l := upFile(t, path)
			must(t, syscall.Kill(pid(l.status()), syscall.SIGSTOP))
			l.fails(named, "wait", "--timeout", "100ms")
			l.emu("up", path)
			l.wantPath("A B")
		})
	}
}
