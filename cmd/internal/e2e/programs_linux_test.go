package e2e

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"emu/emu"
	"emu/topo"
)

// hiders starts four processes that shed the lab's mark, each as `sleep seconds`.
func hiders(seconds string) string {
	return strings.ReplaceAll(`exec >/dev/null 2>&1
env -i sleep @ &
setsid env -i sh -c "trap \"\" TERM; sleep @ &"
EMU_OWNER=other/emu-dvd/B sleep @ &
env -i sh -c "unshare -u sleep @; true" &
`, "@", seconds)
}

// sleepers returns the processes whose command line is `sleep seconds`.
func sleepers(seconds string) (found []string) {
	paths, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	for _, path := range paths {
		if line, _ := os.ReadFile(path); string(line) == "sleep\x00"+seconds+"\x00" {
			found = append(found, filepath.Dir(path))
		}
	}
	return found
}

func awaitSleepers(t *testing.T, seconds string, want int) {
	t.Helper()
	eventually(t, func() error {
		if got := sleepers(seconds); len(got) != want {
			return fmt.Errorf("sleep %s runs as %v, want %d of them", seconds, got, want)
		}
		return nil
	})
}

func wantSleepers(t *testing.T, seconds string, want int) {
	t.Helper()
	if got := sleepers(seconds); len(got) != want {
		t.Errorf("sleep %s runs as %v, want %d of them", seconds, got, want)
	}
}

func (l *lab) script(node, script string) string {
	l.t.Helper()
	return l.emu("exec", node, "--", "sh", "-ec", script)
}

func TestProgramsEndWhateverTheyShed(t *testing.T) {
	runnerFile := filepath.Join(t.TempDir(), "runner")
	script := "echo $PPID >" + runnerFile + "\n" + hiders("301")
	l := upText(t, fmt.Sprintf("nodes: {A: {run: %q}, B: {}}\nlinks: [A B]", script))
	l.script("A", hiders("302"))
	stranger := exec.Command("ip", "netns", "exec", l.netns("A"), "unshare", "-u", "sh", "-c", "hostname A; exec sleep 303")
	must(t, stranger.Start())
	defer killAndReap(stranger)
	awaitSleepers(t, "301", 4)
	awaitSleepers(t, "302", 4)
	awaitSleepers(t, "303", 1)

	l.emu("node", "A", "stop")
	wantSleepers(t, "301", 0)
	wantSleepers(t, "302", 4)

	// Started from a node's shell, a daemon is still no program of that node.
	l.script("B", emuBin()+" --lab "+l.name+" node A start")
	awaitSleepers(t, "301", 4)
	runner := decode[int](t, run(t, "cat", runnerFile))
	must(t, syscall.Kill(runner, syscall.SIGKILL))
	l.emu("node", "A", "stop")
	wantSleepers(t, "301", 0)

	if out := l.script("B", emuBin()+" down "+l.name+"; echo spared"); !strings.HasSuffix(out, "spared\n") {
		t.Errorf("the shell that ran down printed %q", out)
	}
	wantSleepers(t, "302", 0)
	wantSleepers(t, "303", 1)
	wantAbsent(t, "/run/emu/"+l.name, "/etc/netns/"+l.netns("A"))
}

func TestProgramsSpareALabStartedFromANode(t *testing.T) {
	first, second := upText(t, "links: [A B]"), upText(t, "links: [X Y]")
	second.emu("node", "X", "stop")
	first.script("A", emuBin()+" --lab "+second.name+" node X start")
	pid := second.node("X").PID
	first.emu("down")
	if now := second.node("X").PID; now != pid || pid == 0 {
		t.Errorf("the other lab's daemon was %d, and is %d", pid, now)
	}
}

func TestProgramsHaveTheirNodesEtc(t *testing.T) {
	needKernel(t)
	// As on many machines, one file is linked out of /etc and another mounted into it.
	linked, mounted := writeFile(t, "linked", "machine\n"), writeFile(t, "mounted", "machine\n")
	must(t, os.Symlink(linked, "/etc/emu-linked"))
	defer os.Remove("/etc/emu-linked")
	must(t, os.WriteFile("/etc/emu-mounted", nil, 0o644))
	defer os.Remove("/etc/emu-mounted")
	must(t, syscall.Mount(mounted, "/etc/emu-mounted", "", syscall.MS_BIND, ""))
	defer func() { must(t, syscall.Unmount("/etc/emu-mounted", 0)) }()
	files := []string{"/etc/hosts", "/etc/resolv.conf", "/etc/passwd", linked, mounted}
	before := run(t, "cat", files...)

	const nodes = "nodes: {A: {run: echo nameserver 10.0.0.2 >/etc/resolv.conf}, B: {}, "
	l := upText(t, nodes+"gone: {}}\nlinks: [A B, B gone]")
	want := func(got, want string) {
		t.Helper()
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	eventually(t, func() error {
		_, err := l.attempt("exec", "A", "grep", "10.0.0.2", "/etc/resolv.conf")
		return err
	})
	l.script("A", `cd /etc; for f in emu-linked emu-mounted; do echo node >>$f; done
		echo "# mine" >>passwd; sed -i "1i 10.9.9.9 mine" hosts`)
	want(l.script("A", "cd /etc; cat emu-linked emu-mounted; tail -n 1 passwd"), "machine\nnode\nmachine\nnode\n# mine\n")
	want(run(t, "env", "-C", "/etc", emuBin(), "--lab", l.name, "exec", "A", "tail", "-n1", "passwd"), "# mine\n")
	want(run(t, "ip", "netns", "exec", l.netns("A"), "head", "-qn1", "/etc/hosts", "/etc/resolv.conf"), "10.9.9.9 mine\nnameserver 10.0.0.2\n")

	// B's view is made only now, and from inside A.
	run(t, "ip", "netns", "exec", l.netns("B"), "sh", "-c", "echo nameserver 10.0.0.3 >/etc/resolv.conf")
	l.script("A", emuBin()+" --lab "+l.name+" exec B touch /etc/of-B; test ! -e /etc/of-B")
	want(l.script("B", "cat /etc/of-B /etc/resolv.conf /etc/emu-linked; ! grep '# mine' /etc/passwd"), "nameserver 10.0.0.3\nmachine\n")

	l.emu("up", writeFile(t, "topology.yaml", nodes+"new: {}}\nlinks: [A B, B new]"))
	const names = `grep -ow -e mine -e gone -e new /etc/hosts | sort -u`
	want(l.script("A", names), "mine\nnew\n")
	want(l.script("B", names), "new\n")
	want(run(t, "cat", files...), before)
}

func TestProgramsOutputLeavesTheDaemonsLog(t *testing.T) {
	l := upText(t, "nodes: {A: {run: seq 1 100000}, B: {}}\nlinks: [A B]")
	eventually(t, func() error {
		if !strings.Contains(l.emu("logs", "A"), "\n100000\n") {
			return errors.New("the log lacks the script's last line")
		}
		return nil
	})
	before := strings.Count(l.emu("logs", "A"), "level=")
	l.emu("link", "A", "B", "down")
	eventually(t, func() error {
		if after := strings.Count(l.emu("logs", "A"), "level="); before == 0 || after <= before {
			return fmt.Errorf("the log had %d of the daemon's lines before a fault, and has %d", before, after)
		}
		return nil
	})
}

func TestProgramsUnderTheGoAPI(t *testing.T) {
	name := newLab(t).name
	runnerFile := filepath.Join(t.TempDir(), "runner")
	topology, err := topo.Load(writeFile(t, "topology.yaml", "name: "+name+"\nnodes: {A: {run: echo $PPID >"+runnerFile+"}, B: {}}\nlinks: [A B]"))
	must(t, err)
	l, err := emu.Up(t.Context(), topology, emu.Options{})
	must(t, err)
	eventually(t, func() error {
		pid, _ := os.ReadFile(runnerFile)
		if _, err := os.Stat("/proc/" + strings.TrimSpace(string(pid))); err == nil {
			return fmt.Errorf("the runner %q has not been reaped", pid)
		}
		return nil
	})
	cmd := l.Command(t.Context(), "A", "/bin/sh", "-c", "sleep 304 &")
	cmd.Env = []string{}
	must(t, cmd.Run())
	awaitSleepers(t, "304", 1)
	must(t, l.Down(t.Context()))
	wantSleepers(t, "304", 0)
}
