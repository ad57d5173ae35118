//go:build tools

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"emu/emu"
)

// user has no privilege, and a copy of emu that it may run.
type user struct {
	t   *testing.T
	id  uint32
	dir string
}

func newUser(t *testing.T, id uint32) user {
	needKernel(t)
	dir, err := os.MkdirTemp("/tmp", "emu-test")
	must(t, err)
	program, err := os.ReadFile(emuBin())
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, "emu"), program, 0o755))
	must(t, os.Chmod(dir, 0o777))
	u := user{t, id, dir}
	t.Cleanup(func() {
		u.sh("emu down --all")
		must(t, os.RemoveAll(dir))
	})
	return u
}

// command runs a script in a shell of its own.
func (u user) command(script string) *exec.Cmd {
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir = u.dir
	cmd.Env = []string{"PATH=" + u.dir + ":" + os.Getenv("PATH"), "EMU_ROOTLESS=" + u.dir + "/home"}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: u.id, Gid: u.id}}
	return cmd
}

func (u user) attempt(script string) (string, error) {
	out, err := u.command(script).CombinedOutput()
	return string(out), err
}

func (u user) sh(script string) string {
	u.t.Helper()
	out, err := u.attempt(script)
	if err != nil {
		u.t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return out
}

func (u user) want(script, text string) {
	u.t.Helper()
	if out := u.sh(script); !strings.Contains(out, text) {
		u.t.Errorf("%s printed %q, want %q in it", script, out, text)
	}
}

func (u user) fails(script, text string) {
	u.t.Helper()
	if out, err := u.attempt(script); err == nil || !strings.Contains(out, text) {
		u.t.Errorf("%s should fail with %q, but gave %v: %s", script, text, err, out)
	}
}

// processes returns the names of the user's live processes by their ids.
func (u user) processes() map[int]string {
	found := map[int]string{}
	paths, _ := filepath.Glob("/proc/[0-9]*")
	for _, path := range paths {
		line, _ := os.ReadFile(path + "/cmdline")
		if info, err := os.Stat(path); err == nil && len(line) > 0 && info.Sys().(*syscall.Stat_t).Uid == u.id {
			var pid int
			_, _ = fmt.Sscanf(path, "/proc/%d", &pid)
			found[pid], _, _ = strings.Cut(string(line), "\x00")
		}
	}
	return found
}

func (u user) wantNothingLeft() {
	u.t.Helper()
	if _, err := os.Stat(u.dir + "/home"); !os.IsNotExist(err) || len(u.processes()) > 0 {
		u.t.Errorf("left behind: the folder (%v), or %v", err, u.processes())
	}
}

func TestToolsRootless(t *testing.T) {
	first, second := newUser(t, 61001), newUser(t, 61002)
	roots := upText(t, "links: [X Y]")
	first.sh("emu gen ring 4 --cost-unit 0 >ring.yaml; emu up ring.yaml")
	first.want("emu ping", "12 of 12 pairs answered")
	first.sh("emu exec r1 -- ip link set to-r2 down; emu wait")
	first.want("emu trace r1 r2", "r1 → r4 → r3 → r2")
	first.want("emu exec r3 -- sh -c 'uname -n; ping -4 -c 1 r1 >/dev/null && exit 7' || echo $?", "r3\n7\n")
	first.want("emu web >url & while ! test -s url; do sleep 0.01; done; kill $!; wait $!; cat url", "http://127.0.0.1:")

	pid := decode[emu.Status](t, first.sh("emu status --json")).Nodes[0].PID
	second.want("emu ls --json", "[]")
	second.fails("emu down ring", "no lab is running")
	second.fails("EMU_ROOTLESS="+first.dir+"/home emu status", "not a folder that only you can use")
	second.fails(fmt.Sprintf("cat /proc/%d/root/run/emu/ring/state.json", pid), "Permission denied")
	first.fails("emu down "+roots.name, "no lab is running under the name")
	second.sh("emu gen line 2 --cost-unit 0 --lab ring | emu up -; emu down")
	second.wantNothingLeft()

	killAll := func(names ...string) {
		for pid, name := range first.processes() {
			if slices.Contains(names, name) {
				must(t, syscall.Kill(pid, syscall.SIGKILL))
				eventually(t, func() error {
					if _, alive := first.processes()[pid]; alive {
						return fmt.Errorf("%s lives", name)
					}
					return nil
				})
			}
		}
	}
	killAll("emu-hold")
	first.want("emu ping", "12 of 12 pairs answered")
	first.sh("emu down")
	first.wantNothingLeft()

	// With the holder, the relay and every daemon killed, the kernel has dropped the lab.
	first.sh("emu up ring.yaml; emu exec r1 -- sh -c 'sleep 100 >/dev/null 2>&1 &'")
	killAll("emu-hold", "emu-dvd", "emu-pack", "emu-relay")
	first.fails("emu status", "no lab is running")
	first.wantNothingLeft()
	roots.wantPath("X Y")
}

func TestToolsRootlessShaping(t *testing.T) {
	u := newUser(t, 61003)
	u.sh("echo 'links: [A B 10]' | emu up -")
	u.sh("emu doctor")
	least := time.Hour
	for _, echo := range decode[[]emu.Echo](t, u.sh("emu ping A B --json")) {
		least = min(least, echo.RTT)
	}
	wantBetween(t, "round trip", least.Seconds()*1000, 20, 22)
}

func TestToolsForbiddenUserNamespaces(t *testing.T) {
	u := newUser(t, 61004)
	// The limit is that of a user namespace of the test's own, in which a second makes us ordinary again.
	out, err := u.attempt(`unshare -Ur sh -ec 'echo 1 >/proc/sys/user/max_user_namespaces
		echo "links: [A B]" | unshare -U --map-user=5 --map-group=5 emu up -'`)
	if err == nil || !strings.Contains(out, "forbids user namespaces") || !strings.Contains(out, "sudo") {
		t.Errorf("%v: %s", err, out)
	}
	u.wantNothingLeft()
}
