package main

import (
	"encoding/json"
	"fmt"
	"time"
)

// mininet reads a graph, and prints the seconds that building and stopping it
// take. Its nodes are plain namespaces, with no routing.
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
net.stop()
print(built - began, time.monotonic() - built)
`

func benchUp() {
	heading("Up and down, %v grid", small)
	var ups, downs, shaped, builds, stops samples
	for range *runs {
		ups.add(up(build{}.of(small)))
		downs.add(timeCommand("down"))
		shaped.add(up(build{shaped: true}.of(small)))
		command("down")
		settle()
		var built, stopped float64
		graph := fmt.Sprintf("[%d, %s]", small.size(), must(json.Marshal(small.edges())))
		must(fmt.Sscan(run(graph, "/usr/bin/python3", "-c", mininet), &built, &stopped))
		builds.add(built)
		stops.add(stopped)
	}
	report("emu up, to converged", "s", ups...)
	report("Mininet, build only", "s", builds...)
	ratio("Mininet ÷ emu", builds, ups)
	report("emu down", "s", downs...)
	report("Mininet, stop", "s", stops...)
	ratio("Mininet ÷ emu", stops, downs)
	report("emu up, shaped", "s", shaped...)
	ratio("shaped ÷ unshaped", shaped, ups)

	settle()
	report("idle, whole machine with no lab", "% core", 100*busy(*hold/20))
	up(build{}.of(small))
	time.Sleep(3 * time.Second) // the first hellos are hurried
	reportIdle(*hold / 10)
	report("PSS a router", "MB", megabytes(status())/float64(small.size()))
	command("down")
}
