package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"emu/emu/internal/pause"
	"emu/emu/internal/process"
	"emu/emu/internal/spec"
	"emu/emu/internal/state"
)

// ErrNoMachines marks the failure to get a job, as against that to start emu on its machines.
var ErrNoMachines = errors.New("the lab has no machines")

// Start starts a lab's coordinator, and returns once it has its machines. [Machine.Remove]
// gives them back, even after a failure. The lab must be locked.
func Start(ctx context.Context, mark string, request Request, progress spec.Progress, notify func(string)) (job string, _ []spec.Machine, _ error) {
	input, err := json.Marshal(request)
	if err != nil {
		return "", nil, err
	}
	dir := state.Dir(request.Lab)
	service := process.Service{Owner: process.Owner{Mark: mark, Role: process.Coordinator}, LabDir: dir, Slot: coordinatorSlot, Input: input, Env: os.Environ()}
	if err := service.Start(); err != nil {
		return "", nil, err
	}
	told := ""
	for {
		r, err := reportCall.once(ctx, dir, header{Machine: theCoordinator}, nothing{})
		switch {
		case err != nil:
			return "", nil, err
		case r.Failure != "" && r.Job == "":
			return "", nil, fmt.Errorf("%w: %s", ErrNoMachines, r.Failure)
		case r.Failure != "":
			return "", nil, errors.New(r.Failure)
		case r.Machines != nil:
			return r.Job, r.Machines, nil
		case r.Job != "":
			progress.Report("machines", r.Started, request.Machines)
		case r.Queued != told:
			told = r.Queued
			notify(told + "; Ctrl-C gives it back")
			progress.Report("queued", 0, 0)
		}
		pause.For(ctx, 20*time.Millisecond)
	}
}

// LeaveQueue gives back the job of a lab that is still queued. That ends its [Start], which holds the lab's lock.
func LeaveQueue(ctx context.Context, lab string) {
	ctx, cancel := context.WithTimeout(ctx, lostAfter)
	defer cancel()
	dir, h := state.Dir(lab), header{Machine: theCoordinator}
	if r, err := reportCall.once(ctx, dir, h, nothing{}); err == nil && r.Job == "" {
		_, _ = stopCall.once(ctx, dir, h, nothing{}) // the caller waits for the lock either way
	}
}
