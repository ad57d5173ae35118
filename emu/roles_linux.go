package emu

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/signal"
	"strconv"

	"golang.org/x/sys/unix"

	"emu/dvd"
	"emu/emu/internal/process"
	"emu/emu/internal/relay"
)

// init lets any program that imports this package be a lab's processes. Under
// a role's name the program plays that role, and its main function never runs.
func init() {
	if len(os.Args) < 2 {
		return
	}
	switch args := os.Args[1:]; process.Role(os.Args[0]) {
	case process.Daemon:
		serve(func() int { return daemonMain(args) })
	case process.Relay:
		serve(func() int { return relayMain(args) })
	case process.Runner:
		serve(func() int { return runnerMain(args) })
	case process.Command:
		os.Exit(commandMain(args))
	}
}

// serve leaves the goroutine that runs init, which is tied to its thread and so
// pays for a thread switch at every wake-up.
func serve(main func() int) {
	go func() { os.Exit(main()) }()
	select {}
}

// claim reports whether this process is the only one in its slot.
func claim(labDir string, slot process.Slot) bool {
	claimed, err := process.Claim(labDir, slot)
	if !claimed {
		process.Ready(err)
	}
	return claimed
}

func relayMain(args []string) int {
	if !claim(args[0], relaySlot) {
		return 1
	}
	return relay.Main(args)
}

// daemonMain takes the lab's folder, the daemon's folder and its slot.
func daemonMain(args []string) int {
	slot, _ := strconv.Atoi(args[2])
	if !claim(args[0], process.Slot(slot)) {
		return 1
	}
	started := false
	daemon := dvd.Daemon{Dir: dvd.Dir(args[1]), Ready: func() { started = true; process.Ready(nil) }}
	config, err := process.Input()
	if err == nil {
		err = json.Unmarshal(config, &daemon.Config)
	}
	if err == nil {
		ctx, stop := signal.NotifyContext(context.Background(), unix.SIGTERM, unix.SIGINT)
		defer stop()
		err = daemon.Run(ctx)
	}
	switch {
	case err == nil:
		return 0
	case started:
		fmt.Fprintf(os.Stderr, "%s: %v\n", args[1], err)
	default:
		process.Ready(err)
	}
	return 1
}
