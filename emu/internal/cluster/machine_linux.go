package cluster

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"

	"emu/emu/internal/process"
	"emu/emu/internal/reconcile"
	"emu/emu/internal/spec"
	"emu/emu/internal/state"
)

// Machine is all the machines of a lab, with its specs, as one. [reconcile.Machine] describes
// the methods that the two share. What is asked of the whole lab passes over a lost machine.
type Machine struct {
	dir    string
	wanted *spec.Wanted
	specs  *spec.Lab
	// whole does what needs no machine, and keeps the files that the next Apply places.
	whole *reconcile.Machine

	// upload encodes wanted, once.
	upload func() (upload, error)
	// report asks the coordinator once and keeps the answer, so a Machine serves one operation.
	report func() (report, error)
}

// NewMachine changes nothing, and makes no call. The specs are those of wanted.
func NewMachine(wanted *spec.Wanted, specs *spec.Lab) *Machine {
	m := &Machine{dir: state.Dir(specs.Name), wanted: wanted, specs: specs, whole: reconcile.New(specs)}
	m.upload = sync.OnceValues(func() (upload, error) {
		encoded, err := json.Marshal(wanted)
		return upload{Digest: fmt.Sprintf("%x", sha256.Sum256(encoded)), Wanted: encoded}, err
	})
	m.report = sync.OnceValues(m.askCoordinator)
	return m
}

func (m *Machine) askCoordinator() (report, error) {
	ctx, cancel := context.WithTimeout(context.Background(), lostAfter)
	defer cancel()
	return reportCall.once(ctx, m.dir, header{Machine: theCoordinator}, nothing{})
}

func (m *Machine) machineOf(node int) int { return m.specs.Nodes[node].Machine }

// machinesOf lists those that have any of some nodes.
func (m *Machine) machinesOf(nodes []int) (machines []int) {
	for _, node := range nodes {
		machines = append(machines, m.machineOf(node))
	}
	slices.Sort(machines)
	return slices.Compact(machines)
}

func (m *Machine) everyMachine() (machines []int) {
	for number := range m.specs.Wire.Machines {
		machines = append(machines, number)
	}
	return machines
}

func (m *Machine) name(machine int) string {
	if machine >= len(m.specs.Wire.Machines) {
		return "its machine"
	}
	return m.specs.Wire.Machines[machine].Name
}

// lostError is [spec.ErrMissing] too, for callers that can do without the machine's nodes.
type lostError struct{ machine string }

func (e lostError) Error() string {
	return "there is no answer from " + e.machine + "; `emu status` shows the lab's machines"
}

func (lostError) Is(target error) bool { return target == spec.ErrMissing }

func isLost(err error) bool { return errors.As(err, new(lostError)) }

// explain names the machine whose stream has broken.
func (m *Machine) explain(machine int, err error) error {
	if errors.Is(err, errBroken) {
		return lostError{m.name(machine)}
	}
	return err
}

// fault says why no machine can be reached. It is empty if some can.
func (m *Machine) fault() string {
	switch r, err := m.askCoordinator(); {
	case err != nil:
		return "the lab's coordinator does not answer; its machines are given back when it ends, and `emu down` removes the rest"
	case r.Machines == nil || m.specs.Wire.Machines == nil:
		return "the lab is still waiting for its machines"
	case len(r.Lost) == len(r.Machines):
		return "all of the lab's machines are lost"
	}
	return ""
}

// CheckComplete fails unless every machine answers.
func (m *Machine) CheckComplete() error {
	if fault := m.fault(); fault != "" {
		return errors.New(fault)
	}
	if r, _ := m.report(); len(r.Lost) > 0 {
		return fmt.Errorf("machine %s is lost, and no other takes its place; run `emu down`, and start the lab again", m.name(r.Lost[0]))
	}
	return nil
}

// IsGone reports whether a node's machine is lost.
func (m *Machine) IsGone(node int) bool {
	r, _ := m.report() // if that fails, the node's own calls say so
	return slices.Contains(r.Lost, m.machineOf(node))
}

// Remove gives the machines back, and with that they drop all of the lab.
func (m *Machine) Remove() error {
	ctx, cancel := context.WithTimeout(context.Background(), 6*endPatience)
	defer cancel()
	// A coordinator that is dead has given them back, and one that is frozen does when it is killed.
	_, _ = stopCall.once(ctx, m.dir, header{Machine: theCoordinator}, nothing{})
	return process.EndAll(m.dir, m.specs.Mark, func(process.Owner) bool { return true })
}
