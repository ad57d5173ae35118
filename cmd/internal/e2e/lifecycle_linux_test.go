package e2e

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

func TestDownLeavesNothing(t *testing.T) {
	l := newLab(t)
	before := footprint(t)
	path := writeFile(t, "gone.yaml", six)
	l.emu("up", path)
	l.emu("exec", "A", "sh", "-c", "sleep 600 >/dev/null 2>&1 &")
	l.emu("node", "B", "stop")
	l.kill("C")
	must(t, os.Remove(path))
	l.emu("down")
	wantFootprint(t, before)
}

// slow cannot converge soon, since its packets take seconds.
const slow = "links: [A B, {ends: [B, Z], cost: 1, delay: 10s}]"

func TestFailedUpLeavesNothing(t *testing.T) {
	l := newLab(t)
	before := footprint(t)
	l.fails("A to Z: black hole", "up", writeFile(t, "slow.yaml", slow), "--timeout", "200ms")
	wantFootprint(t, before)
}

func TestInterruptedUpLeavesNothing(t *testing.T) {
	l := newLab(t)
	before := footprint(t)
	up := exec.Command(emuBin(), "up", writeFile(t, "slow.yaml", slow), "--lab", l.name)
	must(t, up.Start())
	awaitFile(t, "/run/netns/"+l.netns("A"))
	must(t, up.Process.Signal(os.Interrupt))
	_ = up.Wait() // the status tells
	if up.ProcessState.ExitCode() != 1 {
		t.Errorf("up ended with %v, want status 1", up.ProcessState)
	}
	wantFootprint(t, before)
}

func TestFailedSecondUpPutsTheLabBack(t *testing.T) {
	t.Parallel()
	l := upText(t, "links: [A B, B C 2, C A 9]")
	l.emu("link", "A", "C", "down")
	l.fails("put back as it was", "up", writeFile(t, "slow.yaml", slow), "--timeout", "200ms")
	l.emu("wait")
	l.wantTable("A", "B 1 B, C 3 B")
	if links := l.status().Links; len(links) != 3 || links[2].Up {
		t.Errorf("links: %+v", links)
	}
	if _, err := os.Stat("/run/netns/" + l.netns("Z")); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("Z's namespace: %v", err)
	}
}

func TestSecondUpAppliesOnlyTheDifference(t *testing.T) {
	t.Parallel()
	l := upText(t, "links: [A B, B C, C D, D E, C E 5]")
	a, b, index := l.node("A"), l.node("B"), l.device("B", "to-A").Attrs().Index
	seen := len(l.events("A"))

	l.emu("up", writeFile(t, "next.yaml", "links: [N C, A B, B C, C E 3]"))
	l.wantTable("A", "B 1 B, C 2 B, E 5 B, N 3 B")
	if l.node("A") != a || l.node("B") != b || l.device("B", "to-A").Attrs().Index != index {
		t.Error("untouched routers were made again")
	}
	for _, e := range l.events("A")[seen:] {
		if e.Destination == "B" || e.Destination == "C" {
			t.Errorf("an untouched route changed: %s", e.Text)
		}
	}
	if _, err := os.Stat("/run/netns/" + l.netns("D")); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("D's namespace: %v", err)
	}
	l.emu("ping")
}

func TestUpRepairsDamageDoneByHand(t *testing.T) {
	t.Parallel()
	l := upFile(t, example("topology.yaml"))
	must(t, l.kernel("A").LinkDel(l.device("A", "to-B")))
	must(t, errors.Join(unix.Unmount("/run/netns/"+l.netns("D"), unix.MNT_DETACH), os.Remove("/run/netns/"+l.netns("D"))))
	must(t, l.kernel("E").LinkSetDown(l.device("E", "to-F")))
	if s := l.status(); s.Converged || s.Nodes[3].State != "missing" || s.Links[0].State != "missing" {
		t.Errorf("status hides the damage: %+v", s)
	}
	l.emu("up", example("topology.yaml"))
	l.wantPath("E D C A")
	l.wantPath("E F B")
}

func TestOthersNamespacesAreNeverTouched(t *testing.T) {
	owner := upText(t, "links: [x-A x-B]")
	before := footprint(t)
	clash := labNamed(t, owner.name+"-x")
	clash.fails("does not belong to this lab", "up", writeFile(t, "clash.yaml", "links: [A B]"))
	wantFootprint(t, before)
	owner.emu("ping")
}

func TestUsersInterfacesSurviveUp(t *testing.T) {
	t.Parallel()
	l := upText(t, "links: [A B]")
	must(t, l.kernel("A").LinkAdd(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: "mine"}, PeerName: "mine-too"}))
	l.emu("up", writeFile(t, "next.yaml", "links: [A B 2]"))
	if got := l.device("A", "mine").Type(); got != "veth" {
		t.Errorf("the user's interface is a %s", got)
	}
}

func TestHubBeyondOneSocketsMulticastLimit(t *testing.T) {
	t.Parallel()
	var links []string
	for i := range 40 {
		links = append(links, fmt.Sprintf("hub n%d", i))
	}
	l := upText(t, "links: ["+strings.Join(links, ", ")+"]")
	l.wantPath("n39 hub n0")
}
