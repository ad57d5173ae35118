package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"regexp"
	"runtime"
	"slices"
	"time"
)

var (
	runs  = flag.Int("runs", 5, "how often to repeat each measurement of a small lab")
	hold  = flag.Duration("hold", 5*time.Minute, "how long the large lab must stay converged")
	large = grid("40x25")
	small = grid("10x10")

	sections = map[string]func(){"up": benchUp, "heal": benchHeal, "links": benchLinks, "scale": benchScale, "shaped": benchShaped}
	order    = []string{"up", "heal", "links", "scale", "shaped"}
)

func main() {
	log.SetFlags(0)
	flag.Var(&large, "large", "the large grid's `WxH`")
	flag.Usage = func() {
		log.Printf("usage: bench [flags] [section...], of %v", order)
		flag.PrintDefaults()
	}
	flag.Parse()
	if os.Getenv("EMU_KERNEL_TESTS") != "1" || os.Getenv("EMU_BIN") == "" {
		log.Fatal("bench runs in the sandbox: use `make bench`")
	}
	if slices.ContainsFunc(flag.Args(), func(name string) bool { return sections[name] == nil }) || *runs < 1 {
		flag.Usage()
		os.Exit(2)
	}
	model := regexp.MustCompile(`model name\s*: (.*)|$`).FindStringSubmatch(read("/proc/cpuinfo"))[1]
	fmt.Printf("%d cores of %s, Linux %s", runtime.NumCPU(), model, read("/proc/sys/kernel/osrelease"))
	for _, name := range order {
		if flag.NArg() == 0 || slices.Contains(flag.Args(), name) {
			sections[name]()
		}
	}
}

// check ends the run on an error. The sandbox then removes all that it made.
func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func read(path string) string { return string(must(os.ReadFile(path))) }
