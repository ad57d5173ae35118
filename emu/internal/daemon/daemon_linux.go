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

	"emu/dvd"
	"emu/emu/internal/process"
)

func init() { process.Play(process.Daemon, run) }

// Service describes a daemon's process.
func Service(owner process.Owner, labDir string, dir dvd.Dir, slot process.Slot, c dvd.Config) (process.Service, error) {
	config, err := json.Marshal(c)
	return process.Service{
		Owner: owner, LabDir: labDir, Slot: slot, Args: []string{string(dir)}, Input: config, Batch: true, Program: slim(),
		Env: []string{"GOMAXPROCS=1", "GOGC=65", "GODEBUG=containermaxprocs=0,updatemaxprocs=0,decoratemappings=0,memprofilerate=0"},
	}, err
}

// run takes the lab's folder and the daemon's. Any signal simply kills it.
func run(args []string) int {
	started := false
	daemon := dvd.Daemon{Dir: dvd.Dir(args[1]), Turns: filepath.Join(args[0], "turns"), Ready: func() {
		started = true
		process.Ready(nil)
		process.AwaitGate()
	}}
	config, err := process.Input()
	if err == nil {
		err = json.Unmarshal(config, &daemon.Config)
	}
	if err == nil {
		err = daemon.Run(context.Background())
	}
	if started {
		fmt.Fprintf(os.Stderr, "%s: %v\n", args[1], err)
	} else {
		process.Ready(err)
	}
	return 1
}
