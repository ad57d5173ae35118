package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"
)

const birdConfig = `
router id from "lo";
protocol device {}
protocol kernel { ipv4 { export where net.len = 32; }; }
protocol ospf v2 {
	ecmp no;
	area 0 {
		interface "lo" { stub; };
		interface "eth*" { type ptp; hello 1; };
	};
}
`

// contender is a routing daemon, and the lab that runs it.
type contender struct {
	name string
	build
}

func contenders(dir string) []contender {
	bird := filepath.Join(dir, "bird.conf")
	check(os.WriteFile(bird, []byte(birdConfig), 0o644))
	babeld := `babeld -I '' -S '' -h 0.2 -H 0.2 -M 0 -C 'link-detect true' ` +
		`-C 'redistribute local ip 10.0.0.0/16' -C 'redistribute local deny' $(ls /sys/class/net | grep eth)`
	return []contender{
		{"emu", build{}},
		{"babeld", build{noDaemon: true, run: []string{babeld}}},
		// OSPF needs numbered links.
		{"BIRD OSPF", build{numbered: true, noDaemon: true, run: []string{fmt.Sprintf("bird -f -c %s -s %s/$EMU_NODE", bird, dir)}}},
	}
}

func benchHeal() {
	heading("Healing after a link goes down, %v grid", small)
	dir := must(os.MkdirTemp("/run", "bench"))
	defer os.RemoveAll(dir)
	var ours samples
	for _, c := range contenders(dir) {
		delivering, optimal := c.heal()
		report(c.name+": all pairs deliver", "ms", delivering...)
		report(c.name+": all routes optimal", "ms", optimal...)
		if ours == nil {
			ours = delivering
		} else {
			ratio(c.name+" ÷ emu, to deliver", delivering, ours)
		}
	}
}

// heal fails the same links in turn for every contender, each time from a
// converged lab.
func (c contender) heal() (delivering, optimal samples) {
	up(c.of(small), "--no-wait")
	defer command("down")
	w := watch(small)
	defer w.close()
	edges := small.edges()
	for _, link := range rand.New(rand.NewPCG(1, 1)).Perm(len(edges)) {
		if len(delivering) == 2**runs+1 {
			break
		}
		w.await(noLink, time.Now())
		time.Sleep(3 * time.Second) // OSPF holds back an announcement that follows another
		w.await(noLink, time.Now())
		if !w.uses(link) {
			continue
		}
		handle := handleOf(edges[link][0])
		device := must(handle.LinkByName("to-" + nameOf(edges[link][1])))
		began := time.Now()
		check(handle.LinkSetDown(device))
		delivers, best := w.await(link, began)
		delivering.add(delivers.Seconds() * 1000)
		optimal.add(best.Seconds() * 1000)
		handle.Close()
		command("link", nameOf(edges[link][0]), nameOf(edges[link][1]), "up")
	}
	return delivering, optimal
}
