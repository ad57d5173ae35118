package e2e

import (
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"emu/emu"
)

// isPacked reports whether every lab of this run of the tests is packed.
func isPacked() bool { return os.Getenv("EMU_PACKED") == "1" }

// killInPack has a pack drop one daemon behind emu's back. A signal would take all that it carries.
func (l *lab) killInPack(node string) {
	sockets, err := filepath.Glob("/run/emu/" + l.name + "/pack.*")
	must(l.t, err)
	for _, socket := range sockets {
		conn, err := net.Dial("unix", socket)
		must(l.t, err)
		defer conn.Close()
		_, err = fmt.Fprintf(conn, "\x00{\"dir\": %q}", "/run/emu/"+l.name+"/nodes/"+node)
		must(l.t, err)
		_, err = io.ReadAll(conn)
		must(l.t, err)
	}
}

// daemonPIDs lists the processes that the lab's nodes have.
func (l *lab) daemonPIDs() (pids []int) {
	for _, node := range l.status().Nodes {
		pids = append(pids, node.PID)
	}
	slices.Sort(pids)
	return slices.Compact(pids)
}

func TestPackedRoutersStopAndStartSingly(t *testing.T) {
	l := newLab(t)
	grid := writeFile(t, "grid.yaml", run(t, emuBin(), "gen", "grid", "5x4"))
	l.emu("up", grid, "--packed")
	packs := l.daemonPIDs()
	if !l.status().Packed || len(packs) > 8 || packs[0] == 0 {
		t.Fatalf("20 packed routers have the processes %v", packs)
	}
	l.emu("ping")

	l.emu("node", "r7", "stop")
	l.emu("wait")
	if stopped := l.node("r7"); stopped.PID != 0 || stopped.State != emu.NodeStopped {
		t.Errorf("after a stop the node is %+v", stopped)
	}
	if log := l.emu("logs", "r8"); !strings.Contains(log, "neighbour-down") {
		t.Errorf("its neighbour has not missed it:\n%s", log)
	}
	l.emu("node", "r7", "start")
	l.emu("wait")
	l.emu("ping")
	if now := l.daemonPIDs(); !slices.Equal(now, packs) {
		t.Errorf("the packs were %v, and are %v", packs, now)
	}

	// A removed router's sockets would keep its namespace, and so the far carrier, alive.
	l.emu("up", writeFile(t, "small.yaml", "links: [r1 r2]"), "--packed")
	if sockets := run(t, "sh", "-c", "ls -l /proc/$0/fd", strconv.Itoa(l.node("r1").PID)); strings.Count(sockets, "net:[") > 3 {
		t.Errorf("a pack of at most two routers holds:\n%s", sockets)
	}
}

func TestKilledPackIsReplaced(t *testing.T) {
	l := newLab(t)
	l.emu("up", example("topology.yaml"), "--packed")
	must(t, syscall.Kill(l.node("A").PID, syscall.SIGKILL))
	if state := l.node("A").State; state != emu.NodeDead {
		t.Errorf("A is %s", state)
	}
	l.emu("up", example("topology.yaml"), "--packed")
	l.wantPath("E D C A")
}

func TestRunningLabIsPackedAndUnpacked(t *testing.T) {
	t.Setenv("EMU_PACKED", "")
	l := newLab(t)
	grid := writeFile(t, "grid.yaml", run(t, emuBin(), "gen", "grid", "4x3"))
	var old []int
	for _, packed := range []string{"false", "true", "false"} {
		l.emu("up", grid, "--packed="+packed)
		l.emu("ping")
		for _, pid := range old {
			if status, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/status"); strings.Contains(string(status), "VmSize") {
				t.Errorf("process %d has outlived the change to packed: %s", pid, packed)
			}
		}
		old = l.daemonPIDs()
		isOneEach := len(old) == 12
		if isOneEach == (packed == "true") {
			t.Errorf("with packed: %s, the processes are %v", packed, old)
		}
	}
}

// TestLargeLabSharesItsNames has routers with no daemon, which cost the least.
func TestLargeLabSharesItsNames(t *testing.T) {
	var text strings.Builder
	text.WriteString("defaults: {node: {daemon: none}}\nnodes: {")
	for host := range 501 {
		text.WriteString("h" + strconv.Itoa(host) + ": , ")
	}
	l := upText(t, text.String()+"}")
	hosts := func(node string) string {
		text, err := os.ReadFile("/etc/netns/" + l.netns(node) + "/hosts")
		must(t, err)
		return string(text)
	}
	l.emu("exec", "h1", "--", "sh", "-c", "echo 192.0.2.1 own >>/etc/hosts")
	if own, other := hosts("h1"), hosts("h2"); !strings.Contains(other, " h500 ") || own != other+"192.0.2.1 own\n" {
		t.Errorf("h1 has %d bytes of names, and h2 %d", len(own), len(other))
	}
}
