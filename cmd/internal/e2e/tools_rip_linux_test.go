//go:build tools

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// awaitCount waits until a speaker forwards that many prefixes inside block.
func (s *speaker) awaitCount(block string, want int) {
	s.t.Helper()
	eventually(s.t, func() error {
		if out := s.ip("route show root %s type unicast", block); strings.Count(out, " via ") != want {
			return fmt.Errorf("speaker %d should have %d routes in %s, and has:\n%s", s.number, want, block, out)
		}
		return nil
	})
}

// Both sides keep RIP's usual timers, so what goes within a minute was withdrawn.
func TestToolsBIRDSpeaksRIP(t *testing.T) {
	needKernel(t)
	t.Parallel()
	const many = 60 // three packets' worth
	bird, near, far := newSpeaker(t, 1), newSpeaker(t, 2), newSpeaker(t, 3)
	near.connect(bird, "wire", 1)
	near.connect(far, "back", 2)
	ours := []string{far.prefixes()[0]}
	for i := range many {
		ours = append(ours, fmt.Sprintf("172.16.%d.0/24", i))
		bird.ip("address add 172.17.0.%d/32 dev lo", i+1)
	}
	capture := near.startTcpdump("udp port 520 and src 10.9.1.2")
	dvd := os.Getenv("EMU_DVD_BIN")
	startInside(t, near.netns, dvd, "--protocol", "rip", "wire", "back")
	farDaemon := startInside(t, far.netns, dvd, "--protocol", "rip", "--announce", strings.Join(ours, ","), "back")
	config := writeFile(t, "bird.conf", "router id 198.51.100.1;"+birdRIP)
	birdDaemon := startInside(t, bird.netns, "bird", "-f", "-c", config, "-s", filepath.Join(t.TempDir(), "control"))

	bird.awaitCount("172.16.0.0/16", many)
	far.awaitCount("172.17.0.0/16", many)
	run(t, "ip", inside(bird.netns, "ping", "-n", "-c1", "-W5", "-I", "172.17.0.60", "198.51.100.3")...)

	began := time.Now()
	bird.ip("address delete 172.17.0.30/32 dev lo")
	far.awaitCount("172.17.0.0/16", many-1)
	t.Logf("dvd followed BIRD's withdrawal in %.1f s", time.Since(began).Seconds())
	began = time.Now()
	farDaemon.stop()
	bird.awaitCount("172.16.0.0/16", 0)
	t.Logf("BIRD followed dvd's withdrawal in %.1f s", time.Since(began).Seconds())

	for _, text := range []string{"RIPv2, Request", "RIPv2, Response, length: 504, routes: 25", "172.16.59.0/24, tag 0x0000, metric: 2,", "172.16.59.0/24, tag 0x0000, metric: 16,"} {
		capture.await(text)
	}
	wantCleanDecoding(t, capture)
	if text := birdDaemon.output(); text != "" {
		t.Errorf("BIRD complained:\n%s", text)
	}
}

const birdRIP = `
log stderr { remote, warning, error, auth, bug };
protocol device {}
protocol direct { ipv4; interface "lo"; }
protocol kernel { ipv4 { export where source = RTS_RIP; }; }
protocol rip { interface "wire"; ipv4 { import all; export all; }; }
`

func TestToolsBIRDAsANodesOwnDaemon(t *testing.T) {
	t.Parallel()
	l := upFile(t, example("bird/topology.yaml"))
	l.after("link C D down")
	l.wantPath("D A B C")
	l.emu("link", "C", "D", "up")
	l.after("link A B down")
	l.wantTable("B", "A 3 C, C 1 C, D 2 C")
	l.emu("ping")
}
