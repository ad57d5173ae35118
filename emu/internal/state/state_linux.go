package state

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"emu/emu/internal/spec"
	"emu/topo"
)

// Root holds a folder for each lab.
const Root = "/run/emu"

// The formats of State. Fields may be added without making a new one.
const (
	// directVersion is a lab whose nodes are joined by direct veth pairs, and
	// which has no wire namespace.
	directVersion = 1
	version       = 2
)

const stateFile = "state.json"

// State is a lab as it should be.
type State struct {
	Version int `json:"version"`
	spec.Wanted
	// Unfinished is set while the kernel is being changed to match.
	Unfinished bool `json:"unfinished,omitempty"`
}

// New returns the state of a lab that has nothing yet.
func New() *State { return &State{Version: version, Wanted: spec.Wanted{Mark: rand.Text()}} }

// Successor returns the state for a new plan, with no faults.
func (s *State) Successor(t *topo.Topology, plan *topo.Plan) *State {
	return &State{Version: version, Wanted: s.Wanted.Successor(t, plan)}
}

// Direct reports whether the lab is still joined by direct veth pairs.
func (s *State) Direct() bool { return s.Version == directVersion }

// Dir returns a lab's folder.
func Dir(lab string) string { return filepath.Join(Root, lab) }

// List returns the names of the labs, sorted.
func List() ([]string, error) {
	entries, err := os.ReadDir(Root)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var names []string
	for _, e := range entries {
		if e.IsDir() {
			names = append(names, e.Name())
		}
	}
	return names, err
}

// Load reads a lab's state. The error is fs.ErrNotExist if there is none.
func Load(lab string) (*State, error) {
	path := filepath.Join(Dir(lab), stateFile)
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	s, err := decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func decode(data []byte) (*State, error) {
	var s State
	err := json.Unmarshal(data, &s)
	switch {
	case s.Version > version:
		return nil, fmt.Errorf("a newer emu saved this lab (format %d, and this one reads %d); use that emu", s.Version, version)
	case err != nil:
		return nil, fmt.Errorf("the saved state is damaged: %w", err)
	case s.Version < 1 || s.Mark == "" || s.Topology == nil || s.Plan == nil:
		return nil, errors.New("the saved state is incomplete")
	}
	return &s, nil
}

// Save replaces the saved state in one step. The lab must be locked.
func (s *State) Save() error {
	data, err := json.Marshal(s)
	if err != nil {
		return err
	}
	path := filepath.Join(Dir(s.Plan.Name), stateFile)
	if err = os.WriteFile(path+".new", data, 0o600); err == nil {
		err = os.Rename(path+".new", path)
	}
	if err != nil {
		return fmt.Errorf("save the lab's state: %w", err)
	}
	return nil
}
