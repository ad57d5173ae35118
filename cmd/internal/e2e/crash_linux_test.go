package e2e

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"emu/emu"
)

// pingIfConverged checks a verdict of convergence with real packets.
func (l *lab) pingIfConverged() {
	l.t.Helper()
	out, err := l.attempt("status", "--json")
	if err != nil && !strings.Contains(err.Error(), "no lab is running") {
		l.t.Fatal(err)
	} else if err == nil && decode[emu.Status](l.t, out).Converged {
		l.emu("ping")
	}
}

func TestKilledCommandsLeaveNothing(t *testing.T) {
	l, before := newLab(t), footprint(t)
	first := example("topology.yaml")
	second := writeFile(t, "second.yaml", "ipv6: true\nnodes: {A: {run: sleep 1000}, C: {}, E: {}, G: {}, H: {kind: host}}\n"+
		"links: [A C 3, C E, {ends: [E, G], rate: 10mbit, jitter: 1ms}, G A, G H]")
	commands := [][]string{{"up", first}, {"up", second}, {"link", "A", "C", "set", "--cost", "9", "--jitter", "1ms"}, {"down"}}
	// A kill falls anywhere within the time that its command takes on this machine.
	takes := make([]time.Duration, len(commands))
	for i, command := range commands {
		began := time.Now()
		l.emu(command...)
		takes[i] = time.Since(began)
	}
	random := rand.New(rand.NewPCG(uint64(setting(t, "EMU_SEED", 1)), 0))
	for kills, round := 0, 0; kills < setting(t, "EMU_KILLS", 12) && !t.Failed(); round++ {
		which := round % len(commands)
		signal := []syscall.Signal{syscall.SIGKILL, syscall.SIGKILL, syscall.SIGINT}[random.IntN(3)]
		if which > 0 {
			l.emu("up", first)
		}
		cmd := exec.Command(emuBin(), append([]string{"--lab", l.name}, commands[which]...)...)
		must(t, cmd.Start())
		moment := time.Duration(random.Int64N(int64(takes[which])))
		time.Sleep(moment)
		_ = cmd.Process.Signal(signal) // it may have finished
		if err := cmd.Wait(); err != nil {
			kills++
		}
		if code := cmd.ProcessState.ExitCode(); code > 1 || code == 1 && signal != syscall.SIGINT {
			t.Errorf("%v failed by itself, with status %d", commands[which], code)
		}
		t.Logf("%v after %v of %v", signal, moment, commands[which])
		l.pingIfConverged()
		if random.IntN(2) == 0 {
			l.emu("up", []string{first, second}[random.IntN(2)])
			l.emu("ping")
		}
		if _, err := l.attempt("down"); err != nil && !strings.Contains(err.Error(), "no lab is running") {
			t.Fatal(err)
		}
		wantFootprint(t, before)
	}
}

func TestRacingCommands(t *testing.T) {
	l, before := newLab(t), footprint(t)
	path := example("topology.yaml")
	for range 3 {
		var racers sync.WaitGroup
		for _, command := range [][]string{{"up", path}, {"down"}, {"up", path}, {"link", "A", "B", "cut"}, {"node", "C", "stop"}} {
			racers.Go(func() {
				if _, err := l.attempt(command...); err != nil && !strings.Contains(err.Error(), "no lab is running") {
					t.Error(err)
				}
			})
		}
		racers.Wait()
		l.emu("up", path)
		l.wantPath("E D C A")
	}
	l.emu("down")
	wantFootprint(t, before)
}

func TestKilledRelay(t *testing.T) {
	l := upFile(t, example("topology.yaml"))
	must(t, syscall.Kill(l.status().WirePID, syscall.SIGKILL))
	eventually(t, func() error {
		if s := l.status(); s.Converged || !strings.Contains(s.Problems[0].Text, "relay is not running") {
			return fmt.Errorf("the problems are %v", s.Problems)
		}
		return nil
	})
	l.emu("up", example("topology.yaml"))
	l.wantPath("E D C A")
}

func TestFullStateFolder(t *testing.T) {
	l, other, before := newLab(t), newLab(t), footprint(t)
	must(t, os.Mkdir("/run/emu", 0o700))
	must(t, syscall.Mount("tmpfs", "/run/emu", "tmpfs", 0, "size=1m"))
	l.emu("up", example("topology.yaml"))
	if err := os.WriteFile("/run/emu/ballast", make([]byte, 2<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("filling the folder gave %v", err)
	}
	other.fails("no space left", "up", example("topology.yaml"))
	l.fails("no space left", "link", "D", "E", "set", "--cost", "9")
	l.wantPath("E D C A")
	l.emu("link", "D", "E", "down")
	l.emu("wait")
	l.wantPath("E F B A")
	l.emu("down")
	must(t, syscall.Unmount("/run/emu", 0))
	must(t, os.Remove("/run/emu"))
	// The last lab could not remove the mount, but has removed all else.
	wantFootprint(t, before)
}

// TestStaleStateAfterAReboot ends the processes and mounts as a reboot would,
// with and without the files in /run.
func TestStaleStateAfterAReboot(t *testing.T) {
	l, before := newLab(t), footprint(t)
	path := writeFile(t, "t.yaml", "cost-unit: 0\nlinks: [A B]")
	reboot := func() {
		for _, n := range l.status().Nodes {
			must(t, syscall.Kill(n.PID, syscall.SIGKILL))
			must(t, syscall.Unmount("/run/netns/"+n.Netns, syscall.MNT_DETACH))
		}
	}
	l.emu("up", path)
	reboot()
	if s := l.status(); s.Converged || s.Nodes[0].State != emu.NodeMissing {
		t.Errorf("the status is %+v", s)
	}
	l.emu("up", path)
	l.wantPath("A B")

	reboot()
	must(t, syscall.Unmount("/run/netns", syscall.MNT_DETACH))
	must(t, os.RemoveAll("/run/netns"))
	must(t, os.RemoveAll("/run/emu"))
	l.fails("no lab is running", "down")
	if left, _ := filepath.Glob("/etc/netns/*"); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
	must(t, os.Remove("/etc/netns")) // the record of who made it went with /run
	eventually(t, func() error {
		if now := footprint(t); len(now) != len(before) {
			return fmt.Errorf("the machine has %q, and had %q", now, before)
		}
		return nil
	})
	wantFootprint(t, before)
}

// TestLookalikeProcessSurvives has a stranger with a daemon's name, in the lab's own namespace.
func TestLookalikeProcessSurvives(t *testing.T) {
	l := upText(t, "links: [A B]")
	stranger := &exec.Cmd{Path: "/bin/sh", Args: []string{"emu-dvd", "-c", "read line"}, Env: []string{"EMU_OWNER=other/emu-dvd/A"}}
	input, err := stranger.StdinPipe()
	must(t, err)
	l.within("A", stranger.Start)
	l.emu("node", "A", "stop")
	l.emu("down")
	_, _ = input.Write([]byte("\n")) // a failure shows below
	must(t, stranger.Wait())
}

func TestStatusNamesADeadWireProcess(t *testing.T) {
	l := upText(t, "cost-unit: 0\nlinks: [A B]")
	must(t, syscall.Kill(l.status().WirePID, syscall.SIGKILL))
	eventually(t, func() error {
		if out := l.emu("status"); !strings.Contains(out, "a lost carrier does not reach") {
			return errors.New(out)
		}
		return nil
	})
}
