// Package daemon starts a lab's routing daemons, and is their main function.
// It imports little, because a daemon runs the initialisers of only those
// packages that come before this one, and a large lab pays for each a thousand times.
package daemon

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"emu/dvd"
	"emu/emu/internal/process"
)

func init() { process.Play(process.Daemon, run) }

// runtimeSettings trim the Go runtime for a process that is one of a thousand.
var runtimeSettings = []string{
	"GOMAXPROCS=1",
	"GOGC=65",
	"GODEBUG=containermaxprocs=0,updatemaxprocs=0,decoratemappings=0,memprofilerate=0",
}

// Service describes a daemon's process.
func Service(owner process.Owner, labDir string, dir dvd.Dir, slot process.Slot, c dvd.Config) (process.Service, error) {
	config, err := json.Marshal(c)
	if err != nil {
		return process.Service{}, err
	}
	return process.Service{
		Owner:   owner,
		LabDir:  labDir,
		Slot:    slot,
		Args:    []string{string(dir)}, // on the command line, so that ps shows the node
		Input:   config,
		Env:     slices.Clone(runtimeSettings),
		Batch:   true,
		Program: slimProgram(),
	}, nil
}

// run takes the lab's folder and the daemon's. Any signal simply kills it.
func run(args []string) int {
	labDir, dir := args[0], args[1]
	config, err := readConfig()
	if err != nil {
		process.Ready(err)
		return 1
	}
	started := false
	daemon := dvd.Daemon{
		Config: config,
		Dir:    dvd.Dir(dir),
		Turns:  filepath.Join(labDir, "turns"),
		Lab:    true,
		Ready: func() {
			started = true
			process.Ready(nil)
			process.AwaitGate()
		},
	}
	err = daemon.Run(context.Background())
	if started {
		fmt.Fprintf(os.Stderr, "%s: %v\n", dir, err)
	} else {
		process.Ready(err)
	}
	return 1
}

func readConfig() (config dvd.Config, err error) {
	input, err := process.Input()
	if err != nil {
		return config, err
	}
	err = json.Unmarshal(input, &config)
	return config, err
}
