//go:build tools

package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// The word Shaping in its name puts this among the tests that also run on netem.
func TestToolsPingAndTracerouteShowShapingAndHealing(t *testing.T) {
	l := upFile(t, example("topology.yaml"))
	l.wantShaper()
	want := func(path string, least, most float64) {
		t.Helper()
		eventually(t, func() error { return l.traceroute(path) })
		wantBetween(t, "median round trip along "+path+", ms", l.systemPing("E", "A", 31, 20*time.Millisecond).quantile(0.5), least, most)
	}
	want("E D C A", 14, 15.5)
	run(t, "ip", "-n", l.netns("D"), "link", "set", "to-E", "down")
	want("E F B A", 16, 17.5)
	run(t, "ip", "-n", l.netns("D"), "link", "set", "to-E", "up")
	want("E D C A", 14, 15.5)
}

// traceroute checks that the system's traceroute prints the names of a path such as "E D C A".
func (l *lab) traceroute(path string) error {
	nodes := strings.Fields(path)
	out, err := attempt("ip", inside(l.netns(nodes[0]), "traceroute", "-q1", "-N1", "-w1", "-m6", nodes[len(nodes)-1])...)
	if err != nil {
		return err
	}
	got := nodes[0]
	for line := range strings.Lines(out) {
		if words := strings.Fields(line); len(words) > 1 && words[0] != "traceroute" {
			got += " " + words[1]
		}
	}
	if got != path {
		return fmt.Errorf("packets go %s, want %s:\n%s", got, path, out)
	}
	return nil
}
