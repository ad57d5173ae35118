package emu_test

import (
	"context"
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"emu/emu"
	"emu/topo"
)

// BenchmarkWait judges labs that have converged, with three links at each router.
// Run it under bin/sandbox. The processor time leaves out the daemons' answers.
func BenchmarkWait(b *testing.B) {
	for _, routers := range []int{24, 50, 100} {
		b.Run(fmt.Sprint(routers), func(b *testing.B) {
			var links []string
			for i := range routers {
				links = append(links, fmt.Sprintf("r%d r%d", i, (i+1)%routers))
				if i < routers/2 {
					links = append(links, fmt.Sprintf("r%d r%d", i, i+routers/2))
				}
			}
			topology, err := topo.Parse("wheel", []byte("links: ["+strings.Join(links, ", ")+"]"))
			check(err)
			lab, err := emu.Up(b.Context(), topology, emu.Options{})
			check(err)
			defer func() { check(lab.Down(context.Background())) }()
			before := processorTime()
			for b.Loop() {
				check(lab.Wait(b.Context()))
			}
			b.ReportMetric((processorTime()-before).Seconds()*1000/float64(b.N), "cpu-ms/op")
		})
	}
}

func processorTime() time.Duration {
	var usage syscall.Rusage
	check(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
