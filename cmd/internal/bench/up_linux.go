package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// mininet reads a graph, and prints the seconds that building it takes, and
// the time at which it begins to stop it. Its nodes are plain namespaces, with no routing.
const mininet = `
import json, sys, time
import mininet.net
mininet.net.fixLimits = lambda: None  # it would change the host's sysctls
nodes, edges = json.load(sys.stdin)
began = time.monotonic()
net = mininet.net.Mininet(controller=None)
hosts = [net.addHost('r%d' % i) for i in range(nodes)]
for a, b in edges:
    net.addLink(hosts[a], hosts[b])
net.build()
built = time.monotonic()
print(built - began, time.time_ns())
net.stop()
`

// timeMininet returns the seconds to build a grid, and until it has left the kernel again.
func timeMininet(g grid) (build, stop float64) {
	graph := fmt.Sprintf("[%d, %s]", g.size(), must(json.Marshal(g.edges())))
	settle()
	var stopping int64
	must(fmt.Sscan(run(graph, "/usr/bin/python3", "-c", mininet), &build, &stopping))
	awaitCleanUp()
	return build, time.Since(time.Unix(0, stopping)).Seconds()
}

// loneCopy returns a copy of emu that has no emu-dvd beside it.
func loneCopy(dir string) string {
	path := filepath.Join(dir, "emu")
	check(os.WriteFile(path, must(os.ReadFile(os.Getenv("EMU_BIN"))), 0o755))
	return path
}

// daemonProgram names the file that a running lab's daemons were started from.
func daemonProgram() string {
	return filepath.Base(must(os.Readlink(fmt.Sprintf("/proc/%d/exe", status().Nodes[0].PID))))
}

func benchUp() {
	heading("Up and down, %v grid", small)
	dir := must(os.MkdirTemp("", "bench"))
	defer os.RemoveAll(dir)
	ways := []struct {
		name, program, daemons string
		build
		ups, downs samples
	}{
		{name: "emu", program: os.Getenv("EMU_BIN")},
		{name: "emu, packed", program: os.Getenv("EMU_BIN"), build: build{packed: true}},
		{name: "emu, one file", program: loneCopy(dir)},
	}
	var builds, stops, floors samples
	for range *runs {
		for i := range ways {
			way := &ways[i]
			way.ups.add(upWith(way.program, way.of(small)))
			way.daemons = daemonProgram()
			way.downs.add(down())
		}
		built, stopped := timeMininet(small)
		builds.add(built)
		stops.add(stopped)
		bare := floorOf(small)
		floors.add(bare.network + bare.routes)
	}
	report("Mininet: build, with no routing", "s", builds...)
	report("Mininet: stop", "s", stops...)
	report("floor: namespaces, veths and routes", "s", floors...)
	for _, way := range ways {
		fmt.Printf("  %s, with daemons from the file %s\n", way.name, way.daemons)
		report("  up, to converged", "s", way.ups...)
		ratio("    Mininet ÷ emu", builds, way.ups)
		ratio("    emu ÷ floor", way.ups, floors)
		report("  down", "s", way.downs...)
		ratio("    Mininet ÷ emu", stops, way.downs)
	}
}

func benchSteady() {
	heading("Hellos every 50 ms, %v grid", small)
	up(build{interval: 50 * time.Millisecond}.of(small))
	reportIdle("emu")
	down()
}
