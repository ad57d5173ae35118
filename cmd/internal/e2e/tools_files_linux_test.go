//go:build tools

package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

// twoBIRDs writes a lab in which each node runs BIRD with its default configuration and socket.
func twoBIRDs(f folder) string {
	config, err := os.ReadFile(example("bird/bird.conf"))
	must(f.t, err)
	f.write("bird.conf", string(config))
	return f.write("topology.yaml", `
routing: {protocol: rip, infinity: 16}
defaults:
  node: {daemon: none, private: [/run, /run/bird], files: {/etc/bird/bird.conf: bird.conf}, run: bird -f}
nodes: {A: {}, B: {}}
links: [{ends: [A, B], subnet: 192.168.1.0/30}]`)
}

// wantOwnBIRDs asks each node's BIRD for its router id, and for the route that it has learnt from the other.
func wantOwnBIRDs(t *testing.T, birdc func(node, command string) string) {
	t.Helper()
	for node, own := range map[string]int{"A": 1, "B": 2} {
		if got := birdc(node, "show status"); !strings.Contains(got, fmt.Sprintf("Router ID is 10.0.0.%d\n", own)) {
			t.Errorf("birdc in %s says:\n%s", node, got)
		}
		if got := birdc(node, "show route protocol rip1"); !strings.Contains(got, fmt.Sprintf("10.0.0.%d/32", 3-own)) {
			t.Errorf("birdc in %s says:\n%s", node, got)
		}
	}
	wantAbsent(t, "/run/bird/bird.ctl")
}

func TestToolsTwoBIRDsWithTheDefaultSocket(t *testing.T) {
	l := upFile(t, twoBIRDs(folder{t, t.TempDir()}))
	wantOwnBIRDs(t, func(node, command string) string { return l.script(node, "birdc "+command) })
}

func TestToolsTwoBIRDsWithoutRoot(t *testing.T) {
	u := newUser(t, 61021)
	u.sh("emu up " + twoBIRDs(folder{t, u.dir}))
	wantOwnBIRDs(t, func(node, command string) string { return u.sh("emu exec " + node + " birdc " + command) })
	u.sh("emu down")
	u.wantNothingLeft()
}

func TestToolsFilesWithoutRoot(t *testing.T) {
	u := newUser(t, 61022)
	f := folder{t, u.dir}
	f.write("site/page", "one\n")
	u.sh("emu up " + f.topology(`files: {/emu-test/site: site, /var/lib/emu-test/page: site/page}, private: [/run, /tmp], env: {WORD: word}`))
	u.want(`emu exec A -- sh -ec 'echo $WORD >/tmp/emu-word; cat /emu-test/site/page /var/lib/emu-test/page site/page'`, "one\none\none\n")
	u.want(`emu exec A -- sh -ec 'cat /tmp/emu-word; ./emu exec B -- sh -c "test -e /emu-test || echo unseen"'`, "word\nunseen\n")
	f.write("site/page", "two\n")
	u.want("emu up", "copied /emu-test/site to node A")
	u.want("emu exec A cat /emu-test/site/page /tmp/emu-word", "two\nword\n")
	wantAbsent(t, "/emu-test", "/var/lib/emu-test", "/tmp/emu-word")
	u.sh("emu down")
	u.wantNothingLeft()
}

func TestToolsFilesInAContainer(t *testing.T) {
	prepareEngine(t)
	f := folder{t, t.TempDir()}
	f.write("site/page", "one\n")
	f.write("note", "note\n")
	l := upFile(t, f.topology(`image: `+testImage+`, command: sleep 1000, env: {WORD: word},
    files: {/var/www: site, /etc/note: note, /data/note: note}, private: [/data]`))
	l.wantPrinted("A", "echo $WORD >/data/word; echo edited >>/var/www/page; cat /var/www/page /etc/note /data/note", "one\nedited\nnote\nnote\n")
	if got := run(t, "cat", f.path("site/page")); got != "one\n" {
		t.Errorf("the source became %q", got)
	}
	f.write("note", "changed\n")
	l.emu("up", f.path("topology.yaml"))
	l.wantPrinted("A", "cat /etc/note /data/note /data/word", "changed\nchanged\nword\n")
	l.emu("down")
	wantAbsent(t, "/run/emu/"+l.name)
}
