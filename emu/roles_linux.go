package emu

import (
	"math"
	"os"
	"time"

	"emu/emu/internal/container"
	"emu/emu/internal/process"
	"emu/emu/internal/rootless"
)

// init lets any program that imports this package be a lab's processes. Under a
// role's name the program plays that role, and its main function never runs. The
// packages cluster, daemon, program and wire do the same for their roles.
func init() {
	process.Play(process.Keeper, rootless.Hold)
	// In an anchor, the container that holds a node's network, the program only waits.
	if len(os.Args) > 0 && os.Args[0] == container.AnchorPath {
		time.Sleep(math.MaxInt64)
	}
}
