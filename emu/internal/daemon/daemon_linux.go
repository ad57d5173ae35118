package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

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

// Settings are what a lab's daemon is started with.
type Settings struct {
	Dir        dvd.Dir       `json:"dir"`
	Config     *dvd.Config   `json:"config"`
	LearnFirst time.Duration `json:"learn_first,omitzero"`
}

// LearnFirst returns [dvd.Daemon.LearnFirst] for a number of daemons that begin together.
// A small lab gets none: its routes change too seldom to gain by it, and students watch them change.
// Packed daemons get half, since they take strict turns and so hear news sooner.
func LearnFirst(daemons int, packed bool) time.Duration {
	const fewest = 300
	switch {
	case daemons < fewest:
		return 0
	case packed:
		return time.Duration(daemons) * time.Millisecond / 2
	}
	return time.Duration(daemons) * time.Millisecond
}

func (s Settings) daemon(labDir string, ready func()) dvd.Daemon {
	return dvd.Daemon{Config: *s.Config, Dir: s.Dir, Turns: filepath.Join(labDir, "turns"), Lab: true, LearnFirst: s.LearnFirst, Ready: ready}
}

// Spawn starts a daemon's process in the calling thread's namespace. That needs no interface yet.
func Spawn(owner process.Owner, labDir string, dir dvd.Dir, slot process.Slot, gate *process.Gate) (*process.Spawned, error) {
	return process.Service{
		Owner:   owner,
		LabDir:  labDir,
		Slot:    slot,
		Args:    []string{string(dir)}, // on the command line, so that ps shows the node
		Env:     slices.Clone(runtimeSettings),
		Gate:    gate,
		Batch:   true,
		Program: slimProgram(),
	}.Spawn()
}

// Begin gives a spawned daemon its settings, and returns once it is listening.
func (s Settings) Begin(spawned *process.Spawned) error {
	input, err := json.Marshal(s)
	if err != nil {
		return errors.Join(err, spawned.Abandon())
	}
	return spawned.Finish(input)
}

// run takes the lab's folder and the daemon's. Any signal simply kills it.
func run(args []string) int {
	labDir, dir := args[0], args[1]
	settings, err := readSettings()
	if err != nil {
		process.Ready(err)
		return 1
	}
	started := false
	daemon := settings.daemon(labDir, func() {
		started = true
		process.Ready(nil)
		process.AwaitGate()
	})
	err = daemon.Run(context.Background())
	if started {
		fmt.Fprintf(os.Stderr, "%s: %v\n", dir, err)
	} else {
		process.Ready(err)
	}
	return 1
}

func readSettings() (s Settings, err error) {
	input, err := process.Input()
	if err != nil {
		return s, err
	}
	err = json.Unmarshal(input, &s)
	return s, err
}
