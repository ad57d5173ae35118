//go:build tools

package e2e

import (
	"fmt"
	"os"
	"syscall"
	"testing"
)

func TestToolsProgramsEndAsAnotherUser(t *testing.T) {
	l := upText(t, "links: [A B]")
	l.script("A", "setpriv --reuid 61010 --regid 61010 --clear-groups env -i setsid sh -ec 'grep -q B /etc/hosts; sleep 311 >/dev/null 2>&1 &'")
	awaitSleepers(t, "311", 1)
	l.emu("down")
	wantSleepers(t, "311", 0)
}

func TestToolsProgramsWithoutRoot(t *testing.T) {
	u := newUser(t, 61011)
	before := run(t, "cat", "/etc/hosts", "/etc/resolv.conf", "/etc/passwd")
	must(t, os.WriteFile(u.dir+"/hide", []byte(hiders("312")), 0o644))
	const up = "echo 'links: [A B]' | emu up -; emu exec A sh hide"
	u.sh(up)
	u.sh(`emu exec A -- sh -ec 'echo nameserver 10.0.0.2 >/etc/resolv.conf; echo "# mine" >>/etc/passwd
		sed -i "1i 10.9.9.9 mine" /etc/hosts; rm -r /etc/default; mkdir /etc/default'`)
	u.want("emu exec A -- sh -c 'cat /etc/resolv.conf; tail -n 1 /etc/passwd; head -n 1 /etc/hosts'", "nameserver 10.0.0.2\n# mine\n10.9.9.9 mine\n")
	u.sh("emu exec B -- sh -c '! grep -w mine /etc/passwd /etc/hosts'")
	u.want("emu exec B -- sh -c 'ip netns exec $EMU_LAB-A cat /etc/resolv.conf'", "10.0.0.2")
	if after := run(t, "cat", "/etc/hosts", "/etc/resolv.conf", "/etc/passwd"); after != before {
		t.Errorf("the machine's files became:\n%s", after)
	}
	awaitSleepers(t, "312", 4)
	u.sh("emu down")
	u.wantNothingLeft()

	// With the holder and the daemons killed, only the programs still have the lab's mounts.
	u.sh(up)
	awaitSleepers(t, "312", 4)
	eventually(t, func() (err error) {
		for pid, name := range u.processes() {
			if name == "emu-hold" || name == "emu-dvd" || name == "emu-pack" || name == "emu-relay" {
				_ = syscall.Kill(pid, syscall.SIGKILL)
				err = fmt.Errorf("%s lives", name)
			}
		}
		return err
	})
	u.fails("emu down", "no lab is running")
	u.wantNothingLeft()
}
