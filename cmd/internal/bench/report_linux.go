package main

import (
	"fmt"
	"slices"
	"time"
)

// samples are repeated measurements of one thing.
type samples []float64

func (s *samples) add(values ...float64) { *s = append(*s, values...) }

func (s samples) median() float64 {
	sorted := slices.Sorted(slices.Values(s))
	return (sorted[len(s)/2] + sorted[(len(s)-1)/2]) / 2
}

func heading(format string, args ...any) { fmt.Printf("\n"+format+"\n", args...) }

func report(what, unit string, s ...float64) {
	fmt.Printf("  %-52s %9.4g %-7s", what, samples(s).median(), unit)
	if len(s) > 1 {
		fmt.Printf(" %.4g to %.4g, n=%d", slices.Min(s), slices.Max(s), len(s))
	}
	fmt.Println()
}

func ratio(what string, a, b samples) { report(what, "×", a.median()/b.median()) }

// timed returns the seconds that f takes.
func timed(f func()) float64 {
	began := time.Now()
	f()
	return time.Since(began).Seconds()
}
