//go:build tools

package e2e

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestToolsCapture(t *testing.T) {
	l := upText(t, "routing: {interval: 100ms}\nlinks: [A B, B C]")
	file := filepath.Join(t.TempDir(), "b.pcapng")
	capture := startInside(t, "", emuBin(), "--lab", l.name, "capture", "B", "-w", file)
	capture.await("capturing in B")
	l.emu("ping", "A", "C", "-c", "4")
	l.emu("link", "B", "C", "set", "--cost", "2")
	l.emu("wait")
	capture.stop()
	count := func(filter string) int { return strings.Count(run(t, "tshark", "-n", "-r", file, "-Y", filter), "\n") }
	for _, name := range []string{"eth0", "eth1"} {
		if pings := count(`icmp && frame.interface_name == "` + name + `"`); pings != 8 {
			t.Errorf("%s shows %d ICMP packets, want 4 each way", name, pings)
		}
	}
	if routing, malformed := count("babel"), count("_ws.malformed"); routing == 0 || malformed > 0 {
		t.Errorf("%d Babel packets, %d malformed", routing, malformed)
	}
	piped := run(t, "sh", "-c", `"$0" --lab "$1" capture A to-B -c 3 | tshark -n -r -`, emuBin(), l.name)
	if strings.Count(piped, "\n") != 3 {
		t.Errorf("three frames through a pipe gave:\n%s", piped)
	}
	l.fails("has no interface", "capture", "A", "eth9", "-w", file)
}
