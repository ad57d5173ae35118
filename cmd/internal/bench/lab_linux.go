package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"emu/dvd"
	"emu/emu"
)

// run returns a program's standard output.
func run(input, program string, args ...string) string {
	var stderr strings.Builder
	cmd := exec.Command(program, args...)
	cmd.Stdin = strings.NewReader(input)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		log.Fatalf("%s %s: %v\n%s%s", program, strings.Join(args, " "), err, out, &stderr)
	}
	return string(out)
}

func command(args ...string) string { return run("", os.Getenv("EMU_BIN"), args...) }

func timeCommand(args ...string) float64 { return timed(func() { command(args...) }) }

// up returns the seconds from the start of `emu up` to its end.
func up(topology string, flags ...string) float64 {
	settle()
	return timed(func() { run(topology, os.Getenv("EMU_BIN"), append([]string{"up", "-"}, flags...)...) })
}

// settle waits until the kernel has freed the last lab, which it does lazily.
func settle() {
	for range 300 {
		if busy(200*time.Millisecond) < 0.15 {
			return
		}
	}
}

// busy returns how many cores the whole machine uses over a time.
func busy(span time.Duration) float64 {
	ticks := func() (total float64) {
		fields := strings.Fields(read("/proc/stat"))
		for _, column := range []int{1, 2, 3, 6, 7} { // user, nice, system, irq, softirq
			total += must(strconv.ParseFloat(fields[column], 64))
		}
		return total
	}
	before := ticks()
	time.Sleep(span)
	return (ticks() - before) / 100 / span.Seconds()
}

// reportIdle gives the daemons' time on a processor, which includes the kernel's
// delivery of their packets, and that of the whole machine.
func reportIdle(span time.Duration) {
	nodes := status().Nodes
	used := func() (total time.Duration) {
		for _, node := range nodes {
			for _, path := range must(filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", node.PID))) {
				total += time.Duration(must(strconv.Atoi(strings.Fields(read(path))[0])))
			}
		}
		return total
	}
	before := used()
	machine := busy(span)
	report("idle, daemons, over "+span.String(), "% core", 100*float64(used()-before)/float64(span))
	report("idle, whole machine", "% core", 100*machine)
}

func status() (s emu.Status) {
	check(json.Unmarshal([]byte(command("status", "--json")), &s))
	return s
}

var pssLine = regexp.MustCompile(`(?m)^Pss: +(\d+)`)

// megabytes is the PSS of a lab's daemons.
func megabytes(s emu.Status) (total float64) {
	for _, node := range s.Nodes {
		rollup := read(fmt.Sprintf("/proc/%d/smaps_rollup", node.PID))
		kibibytes := must(strconv.ParseFloat(pssLine.FindStringSubmatch(rollup)[1], 64))
		total += kibibytes * 1024 / 1e6
	}
	return total
}

// neighboursLost counts the drops in the daemons' logs.
func neighboursLost(s emu.Status) (total float64) {
	for _, node := range s.Nodes {
		log := must(dvd.Dir("/run/emu/bench/nodes/" + node.Name).Log(new(dvd.Cursor)))
		total += float64(strings.Count(string(log), string(dvd.NeighbourDown)))
	}
	return total
}
