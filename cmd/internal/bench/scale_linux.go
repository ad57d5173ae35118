package main

import (
	"math/rand/v2"
	"strconv"
)

// upLarge returns the seconds that `up` takes, and the gigabytes.
func upLarge(topology string) (seconds, memory float64) {
	memory = memoryLost(func() { seconds = up(topology) })
	return seconds, memory
}

func benchScale() {
	heading("Scale, %v grid", large)
	ways := []struct {
		name string
		build
		ups, memory, lost, waits, downs samples
	}{{name: "emu"}, {name: "emu, packed", build: build{packed: true}}}
	var writes, floors samples
	for range *largeRuns {
		bare := floorOf(large)
		writes.add(bare.routes)
		floors.add(bare.network + bare.routes)
		for i := range ways {
			way := &ways[i]
			seconds, memory := upLarge(way.of(large))
			way.ups.add(seconds)
			way.memory.add(memory)
			way.waits.add(timeCommand("wait"))
			way.lost.add(neighboursLost(status()))
			way.downs.add(down())
		}
	}
	report("floor: routes in batches", "s", writes...)
	report("floor: namespaces, veths and routes", "s", floors...)
	for _, way := range ways {
		report(way.name+": up, to converged", "s", way.ups...)
		ratio("    ÷ routes in batches", way.ups, writes)
		ratio("    ÷ namespaces, veths and routes", way.ups, floors)
		report("  memory", "GB", way.memory...)
		report("  neighbours lost on the way", "", way.lost...)
		report("  wait", "s", way.waits...)
		report("  down", "s", way.downs...)
	}
}

func benchLargest() {
	heading("Packed, %v grid", largest)
	seconds, memory := upLarge(build{packed: true}.of(largest))
	report("up, to converged", "s", seconds)
	report("memory", "GB", memory)
	reportIdle("emu")
	ends := largest.edges()[len(largest.edges())/2]
	report("link down in the middle, and wait", "s", timed(func() {
		run("", "ip", "-n", netnsOf(ends[0]), "link", "set", "to-"+nameOf(ends[1]), "down")
		command("wait")
	}))
	report("  wait alone", "s", timeCommand("wait"))
	report("down", "s", down())
}

func benchHosts() {
	const pings = 20
	t := campus(small, *hosts)
	heading("Packed, %d nodes: a %v grid with %d hosts on each router's LAN", len(t.Nodes), small, *hosts)
	seconds, memory := upLarge(build{packed: true}.yaml(t))
	report("up, to converged", "s", seconds)
	report("memory", "GB", memory)
	random := rand.New(rand.NewPCG(1, 1))
	var trips samples
	for range pings {
		from, to := random.IntN(small.size()), random.IntN(small.size())
		reply := run("", "ip", "netns", "exec", "bench-"+hostName(from, random.IntN(*hosts)), "ping", "-c1", "-W5", hostName(to, random.IntN(*hosts)))
		trips.add(must(strconv.ParseFloat(echoTime.FindStringSubmatch(reply)[1], 64)))
	}
	report("pings between hosts, all answered", "ms", trips...)
	report("down", "s", down())
}
