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

// tunedHello is babeld's hello interval in every race, and emu's in the race after a silent cut.
const tunedHello = 200 * time.Millisecond

// contender is a routing daemon, the lab that runs it, and its times in milliseconds.
type contender struct {
	name string
	build
	// rest is how long it must be left alone before a fault.
	rest time.Duration

	delivering, optimal samples
}

func babeld() *contender {
	command := fmt.Sprintf(`babeld -I '' -S '' -h %v -H %[1]v -M 0 -C 'link-detect true' `, tunedHello.Seconds()) +
		`-C 'redistribute local ip 10.0.0.0/16' -C 'redistribute local deny' $(ls /sys/class/net | grep eth)`
	return &contender{name: "babeld", build: build{noDaemon: true, run: []string{command}}}
}

func ospf(dir string) *contender {
	config := filepath.Join(dir, "bird.conf")
	check(os.WriteFile(config, []byte(birdConfig), 0o644))
	command := fmt.Sprintf("bird -f -c %s -s %s/$EMU_NODE", config, dir)
	// OSPF needs numbered links, and holds back an announcement that follows another.
	return &contender{name: "BIRD OSPF", build: build{numbered: true, noDaemon: true, run: []string{command}}, rest: 3 * time.Second}
}

// fault breaks the link between two nodes, and returns when it began to.
type fault func(w *watcher, link int) time.Time

func loseCarrier(w *watcher, link int) time.Time {
	ends := w.edges[link]
	handle := handleOf(ends[0])
	defer handle.Close()
	device := must(handle.LinkByName("to-" + nameOf(ends[1])))
	began := time.Now()
	check(handle.LinkSetDown(device))
	w.forget(ends[0], link) // the kernel deletes those routes without notice
	return began
}

// cutSilently cuts at a random phase of the hellos. The time that `emu link` takes
// counts as healing, for every contender alike.
func cutSilently(w *watcher, link int) time.Time {
	time.Sleep(rand.N(tunedHello))
	began := time.Now()
	command("link", nameOf(w.edges[link][0]), nameOf(w.edges[link][1]), "cut")
	return began
}

func benchHeal() {
	dir := must(os.MkdirTemp("/run", "bench"))
	defer os.RemoveAll(dir)
	heading("Healing after a lost carrier, %v grid with no delay", small)
	race(loseCarrier, &contender{name: "emu"}, &contender{name: "emu, packed", build: build{packed: true}}, babeld(), ospf(dir))
	heading("Healing after a silent cut, with hellos every %v", tunedHello)
	race(cutSilently, &contender{name: "emu", build: build{interval: tunedHello}}, babeld())
}

// race has the contenders take turns at the same faults, and compares the others with the first.
func race(breakLink fault, contenders ...*contender) {
	for run := range *runs {
		for _, c := range contenders {
			c.heal(breakLink, uint64(run))
		}
	}
	for i, c := range contenders {
		report(c.name+": all pairs deliver", "ms", c.delivering...)
		report("  all routes optimal", "ms", c.optimal...)
		if i > 0 {
			ratio("  ÷ "+contenders[0].name+", to deliver", c.delivering, contenders[0].delivering)
		}
	}
}

// heal breaks some links that a seed picks, each time in a converged lab.
func (c *contender) heal(breakLink fault, seed uint64) {
	const faults = 3
	c.noDelay = true
	up(c.of(small), "--no-wait")
	defer command("down")
	w := watch(small)
	defer w.close()
	wanted := len(c.delivering) + faults
	for _, link := range rand.New(rand.NewPCG(1, seed)).Perm(len(w.edges)) {
		if len(c.delivering) == wanted {
			return
		}
		w.await(noLink, time.Now())
		time.Sleep(c.rest)
		w.await(noLink, time.Now())
		if !w.uses(link) {
			continue
		}
		began := breakLink(w, link)
		delivering, optimal := w.await(link, began)
		c.delivering.add(delivering.Seconds() * 1000)
		c.optimal.add(optimal.Seconds() * 1000)
		command("link", nameOf(w.edges[link][0]), nameOf(w.edges[link][1]), "up")
	}
}
