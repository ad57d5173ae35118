package emu

import (
	"fmt"
	"slices"
	"strings"

	"emu/emu/internal/lab"
	"emu/emu/internal/reconcile"
	"emu/emu/internal/state"
	"emu/topo"
)

// ErrNoLab means that the lab asked for is not running.
var ErrNoLab = lab.ErrNoLab

// ErrRunning means that [Options.New] was asked of a lab that is running.
var ErrRunning = lab.ErrRunning

// Lab is a running network. It holds only a name, so it is safe for concurrent
// use and always sees what other processes have done.
type Lab struct{ name string }

// Name returns the lab's name.
func (l *Lab) Name() string { return l.name }

// Labs returns the names of the running labs, sorted.
func Labs() ([]string, error) {
	if err := reconcile.CheckPrivilege(); err != nil {
		return nil, err
	}
	names, err := state.List()
	if err == nil && len(names) == 0 {
		err = state.ReleaseHost() // which a killed command or a reboot may have left undone
	}
	return names, err
}

// Open finds a running lab. An empty name means the only one.
func Open(name string) (*Lab, error) {
	names, err := Labs()
	switch {
	case err != nil:
		return nil, err
	case name == "" && len(names) == 1:
		return &Lab{names[0]}, nil
	case slices.Contains(names, name):
		return &Lab{name}, nil
	case len(names) == 0 && name == "":
		return nil, fmt.Errorf("%w; start one with `emu up`", ErrNoLab)
	case len(names) == 0:
		return nil, fmt.Errorf("%w under the name %q", ErrNoLab, name)
	case name == "":
		return nil, fmt.Errorf("several labs are running (%s); choose one with --lab or EMU_LAB", strings.Join(names, ", "))
	}
	return nil, fmt.Errorf("%w under the name %q; there is %s", ErrNoLab, name, strings.Join(names, ", "))
}

// Plan returns what the lab is built from, with the changes made since.
func (l *Lab) Plan() (*topo.Plan, error) {
	s, err := lab.Load(l.name)
	if err != nil {
		return nil, err
	}
	return s.Plan, nil
}

// loadNodes reads the lab and looks up nodes by name. No names mean all nodes.
func (l *Lab) loadNodes(names ...string) (*lab.Snapshot, []int, error) {
	s, err := lab.Load(l.name)
	if err != nil {
		return nil, nil, err
	}
	nodes, err := s.FindAll(names...)
	return s, nodes, err
}
