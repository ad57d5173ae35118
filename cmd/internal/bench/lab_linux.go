package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
	"os/exec"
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
	return upWith(os.Getenv("EMU_BIN"), topology, flags...)
}

func upWith(program, topology string, flags ...string) float64 {
	settle()
	return timed(func() { run(topology, program, append([]string{"up", "-"}, flags...)...) })
}

// down returns the seconds until the lab has left the kernel too.
func down() float64 {
	return timed(func() {
		command("down")
		awaitCleanUp()
	})
}

// settle waits until the machine is idle.
func settle() {
	awaitCleanUp()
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

func status() (s emu.Status) {
	check(json.Unmarshal([]byte(command("status", "--json")), &s))
	return s
}

// neighboursLost counts the drops in the daemons' logs.
func neighboursLost(s emu.Status) (total float64) {
	for _, node := range s.Nodes {
		lines := must(dvd.Dir("/run/emu/bench/nodes/" + node.Name).Log(new(dvd.Cursor)))
		total += float64(strings.Count(string(lines), string(dvd.NeighbourDown)))
	}
	return total
}

// reportIdle leaves a lab alone for a time, and reports what that takes and whether it stays converged.
func reportIdle(name string) {
	before := neighboursLost(status())
	report(fmt.Sprintf("%s: idle for %v, whole machine", name, *hold), "% core", 100*busy(*hold))
	s := status()
	report(name+": neighbours lost meanwhile", "", neighboursLost(s)-before)
	if !s.Converged {
		log.Fatalf("the lab did not stay converged: %v", s.Problems)
	}
}
