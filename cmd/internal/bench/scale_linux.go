package main

import (
	"log"
	"net"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

func handleOf(node int) *netlink.Handle {
	file := must(netns.GetFromName(netnsOf(node)))
	defer file.Close()
	return must(netlink.NewHandleAt(file, unix.NETLINK_ROUTE))
}

// writeFloor returns the seconds that one thread takes to write a grid's
// routes on open handles, with no daemon running.
func writeFloor(g grid) (seconds float64) {
	up(build{noDaemon: true}.of(g))
	defer command("down")
	nodes := status().Nodes
	settle()
	for from := range nodes {
		handle := handleOf(from)
		route := netlink.Route{LinkIndex: must(handle.LinkByName("eth0")).Attrs().Index, Gw: net.IPv4(10, 255, 0, 1), Flags: int(netlink.FLAG_ONLINK)}
		seconds += timed(func() {
			for to, node := range nodes {
				if to != from {
					route.Dst = &net.IPNet{IP: node.Address.AsSlice(), Mask: net.CIDRMask(32, 32)}
					check(handle.RouteReplace(&route))
				}
			}
		})
		handle.Close()
	}
	return seconds
}

func benchScale() {
	heading("Scale, %v grid", large)
	smallUp := up(build{}.of(small))
	smallMemory := megabytes(status())
	command("down")
	floor := writeFloor(large)
	report("one thread's RouteReplace", "s", floor)
	took := up(build{}.of(large))
	report("emu up, to converged", "s", took)
	report("emu ÷ RouteReplace", "×", took/floor)
	lost := neighboursLost(status())
	report("neighbours lost on the way", "", lost)
	reportIdle(*hold)
	s := status()
	if !s.Converged {
		log.Fatalf("the lab did not stay converged: %v", s.Problems)
	}
	memory := megabytes(s)
	report("PSS", "MB", memory)
	report("neighbours lost since", "", neighboursLost(s)-lost)
	report("growth from "+small.String()+": routes", "×", large.routes()/small.routes())
	report("  time", "×", took/smallUp)
	report("  memory", "×", memory/smallMemory)
	for _, name := range []string{"wait", "status", "down"} {
		report("emu "+name, "s", timeCommand(name))
	}
}

func benchShaped() {
	heading("Large labs with default shaping")
	star := generate("star", "301")
	report("star with 300 links: emu up", "s", up(build{shaped: true}.yaml(star)))
	report("  emu ping, all pairs", "s", timeCommand("ping"))
	command("down")
	report(large.String()+" grid: emu up", "s", up(build{shaped: true}.of(large)))
	report("  neighbours lost", "", neighboursLost(status()))
	report("  emu down", "s", timeCommand("down"))
}
