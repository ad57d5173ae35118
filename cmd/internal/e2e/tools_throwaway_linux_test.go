//go:build tools

package e2e

import (
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// mountUnique mounts a file system of the sandbox's own on a new folder under /var.
func mountUnique(t *testing.T, kind string) string {
	dir, err := os.MkdirTemp("/var", "emu test,")
	must(t, err)
	t.Cleanup(func() { must(t, os.Remove(dir)) })
	must(t, unix.Mount(kind, dir, kind, 0, ""))
	t.Cleanup(func() { must(t, unix.Unmount(dir, unix.MNT_DETACH)) })
	return dir
}

func TestToolsThrowawayRootLeavesTheMachineUnchanged(t *testing.T) {
	needKernel(t)
	name := "emu-test-" + rand.Text()
	separate := folder{t, mountUnique(t, "tmpfs")}
	kept := separate.write("kept", "machine\n")
	noOverlay := mountUnique(t, "proc")
	f := folder{t, t.TempDir()}
	f.write("page", "one\n")
	var written []string
	for _, dir := range []string{"/", "/var", "/root", "/etc", "/tmp", "/run", "/dev", "/dev/shm", separate.dir, f.dir} {
		written = append(written, dir+"/"+name)
	}
	quoted := "'" + strings.Join(written, "' '") + "'"
	f.write("start", fmt.Sprintf("echo node >'%s'; echo x | tee %s; touch done", kept, quoted))
	settings := fmt.Sprintf("run: sh -e start, files: {/srv/%s/page: page}", name)
	l := upFile(t, f.topology("root: throwaway, "+settings))

	l.awaitPrintedInA("cd "+f.dir+"; ls done", "done\n")
	l.wantPrinted("A", "cat "+quoted, strings.Repeat("x\n", len(written)))
	l.wantPrinted("A", fmt.Sprintf("cat '%s' /srv/%s/page; hostname", kept, name), "node\none\nA\n")
	l.wantPrinted("B", fmt.Sprintf("cat '%s'", kept), "machine\n")
	for _, path := range append(written, "/srv/"+name, f.path("done")) {
		wantAbsent(t, path)
	}
	l.wantPrinted("A", fmt.Sprintf(`for path in '%s/sys/net/ipv4/ip_forward' /proc/sys/vm/swappiness /sys/kernel "$EMU_NEIGHBOURS" /run/netns; do
		test -w "$path" || echo no; done; test -r "$EMU_NEIGHBOURS"`, noOverlay), strings.Repeat("no\n", 5))
	l.wantPrinted("A", "sysctl -w net.ipv4.conf.eth0.rp_filter=2", "net.ipv4.conf.eth0.rp_filter = 2\n")
	l.wantPrinted("A", "for dir in /var /etc /tmp /dev/shm; do fallocate -l 2G $dir/"+name+" 2>&1 | grep -c 'No space'; done", "1\n1\n1\n1\n")

	f.write("page", "two\n")
	l.emu("up", f.path("topology.yaml"))
	l.wantPrinted("A", fmt.Sprintf("cat /srv/%s/page", name), "two\n")
	l.emu("up", f.topology("files: {/srv/"+name+"/page: page}"))
	l.wantPrinted("A", fmt.Sprintf("cat '%s' /srv/%s/page", kept, name), "machine\ntwo\n")
	l.emu("up", f.topology("root: throwaway"))
	l.wantPrinted("A", fmt.Sprintf("cat '%s'; touch /var/%s", kept, name), "machine\n")
	l.emu("down")
	wantAbsent(t, "/var/"+name)
	wantAbsent(t, "/run/emu/"+l.name)
}

func TestToolsThrowawayNodeHasItsOwnProcesses(t *testing.T) {
	needKernel(t)
	f := folder{t, t.TempDir()}
	name := "nap" + rand.Text()[:8]
	run(t, "cp", "/bin/sleep", f.path(name))
	outsider := exec.Command(f.path(name), "600")
	must(t, outsider.Start())
	t.Cleanup(func() { killAndReap(outsider) })
	l := upFile(t, f.topology(fmt.Sprintf(`root: throwaway, run: "./%s 600 &"`, name)))
	count := "cat /proc/[0-9]*/comm 2>/dev/null | grep -c " + name + " || true"
	wantState := func(want string) {
		t.Helper()
		eventually(t, func() error {
			if got := l.node("A").Program; got == nil || string(got.State) != want {
				return fmt.Errorf("the program is %+v, want %s", got, want)
			}
			return nil
		})
	}
	l.awaitPrintedInA(count, "1\n")
	wantState("running")
	l.script("A", fmt.Sprintf("kill -TERM 1; kill $(grep -l %s /proc/[0-9]*/comm | cut -d/ -f3)", name))
	wantState("failed")
	l.emu("node", "A", "restart")
	l.awaitPrintedInA(count, "1\n")
	l.emu("node", "A", "stop")
	l.wantPrinted("A", count, "0\n")
	l.emu("node", "A", "start")
	if _, err := l.attempt("exec", "A", "--", "sh", "-c", "exit 7"); err == nil || !strings.Contains(err.Error(), "exit status 7") {
		t.Errorf("exit 7 gave %v", err)
	}
	l.script("A", f.path(name)+" 600 >/dev/null 2>&1 &")
	l.emu("down")
	if got := run(t, "sh", "-c", count); got != "1\n" {
		t.Errorf("%q processes are left, want only the one outside the lab", got)
	}
}

func TestToolsThrowawayNodeReturnsTheTerminal(t *testing.T) {
	l := upFile(t, folder{t, t.TempDir()}.topology("root: throwaway"))
	for _, shell := range []string{"sh", "bash"} {
		// The last two fields are the caller's process group and the terminal's.
		session := fmt.Sprintf(`%s --lab %s exec A %s; status=$?; set -- $(cat /proc/$$/stat); echo "status $status, groups differ by $(($5 - $8))"`, emuBin(), l.name, shell)
		terminal := exec.Command("script", "-qc", session, "/dev/null")
		terminal.Env = append(os.Environ(), "SHELL=/bin/sh")
		terminal.Stdin = strings.NewReader("exit 3\n")
		if got, err := terminal.CombinedOutput(); err != nil || !strings.Contains(string(got), "status 3, groups differ by 0") {
			t.Errorf("%s: %v\n%s", shell, err, got)
		}
	}
}

func TestToolsThrowawayRootStartsFRRInTheUsualWays(t *testing.T) {
	needKernel(t)
	f := folder{t, t.TempDir()}
	const rip = "router rip\n network 192.168.0.0/16\n redistribute connected\n timers basic 5 30 30\n"
	for _, path := range []string{f.write("frr/frr.conf", "log file /var/log/frr/frr.log\n"+rip), f.write("quagga/ripd.conf", rip)} {
		must(t, os.Chmod(path, 0o600))
	}
	f.write("frr/daemons", "zebra=yes\nripd=yes\n")
	f.write("quagga/daemons", "zebra=yes\nripd=yes\n")
	f.write("greeter", "#!/bin/sh\necho greeter $1\n")
	l := upFile(t, f.write("topology.yaml", `
routing: {protocol: rip, infinity: 16, expect: reachable}
defaults:
  node: {daemon: none, root: throwaway, files: {/etc/frr: frr, /etc/init.d/greeter: greeter}}
nodes:
  A: {run: systemctl start frr}
  B: {run: /etc/init.d/frr start}
  C: {run: service frr start}
  D: {run: [rm /etc/frr/*, /etc/init.d/zebra start], files: {/etc/quagga: quagga}}
links:
  - {ends: [A, B], subnet: 192.168.1.0/30}
  - {ends: [B, C], subnet: 192.168.2.0/30}
  - {ends: [B, D], subnet: 192.168.3.0/30}`))
	l.script("A", "ping -c 1 -W 5 -I 10.0.0.1 D; vtysh -c 'show ip route rip' | grep 10.0.0.3; test -e /var/log/frr/frr.log")
	l.wantPrinted("A", "systemctl enable --now greeter.service; service greeter stop", "greeter start\ngreeter stop\n")
	l.fails("there is no /etc/init.d/absent", "exec", "A", "systemctl", "start", "absent")
	l.wantPrinted("A", "systemctl stop frr >/dev/null; systemctl is-active frr || true", "inactive\n")
	l.wantPrinted("B", "systemctl is-active frr", "active\n")
	l.emu("node", "C", "restart")
	eventually(t, func() error {
		_, err := l.attempt("exec", "C", "--", "sh", "-c", "vtysh -c 'show ip route rip' | grep 10.0.0.4")
		return err
	})
	wantAbsent(t, "/run/frr/ripd.pid")
}

func TestToolsThrowawayRootIsRefusedWithoutRoot(t *testing.T) {
	u := newUser(t, 61041)
	u.fails("emu up "+folder{t, u.dir}.topology("root: throwaway"), "node A: a throwaway root needs the machine's real root")
	u.wantNothingLeft()
}
