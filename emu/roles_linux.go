package emu

import (
	"math"
	"os"
	"time"

	"emu/emu/internal/container"
	"emu/emu/internal/process"
	"emu/emu/internal/relay"
	"emu/emu/internal/rootless"
)

// init lets any program that imports this package be a lab's processes. Under
// a role's name the program plays that role, and its main function never runs.
func init() {
	process.Play(process.Relay, func(args []string) int { return relay.Main(args[0], func() { process.Ready(nil) }) })
	process.Play(process.Runner, runnerMain)
	process.Play(process.Keeper, rootless.Hold)
	if len(os.Args) > 0 && os.Args[0] == container.AnchorPath {
		time.Sleep(math.MaxInt64)
	}
	if len(os.Args) > 1 && process.Role(os.Args[0]) == process.Command {
		os.Exit(commandMain(os.Args[1:]))
	}
}
