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

// ErrDamaged means that a lab's state is missing or makes no sense.
var ErrDamaged = errors.New("the saved state is damaged")

var errNewer = errors.New("a newer emu saved this lab")

// Load reads a lab's state. The error is fs.ErrNotExist if there is no such lab.
func Load(lab string) (*State, error) {
	if info, err := os.Lstat(Dir(lab)); err == nil && !info.IsDir() {
		return nil, fmt.Errorf("%s %w", Dir(lab), errForeign)
	}
	s, err := read(lab)
	if errors.Is(err, fs.ErrNotExist) {
		if markTag.read(Dir(lab)) == "" && kernelMark(lab) == "" {
			return nil, err
		}
		// The lab may have been saved for the first time just now.
		s, err = read(lab)
		if errors.Is(err, fs.ErrNotExist) {
			err = fmt.Errorf("%w: the file is missing", ErrDamaged)
		}
	}
	if errors.Is(err, ErrDamaged) {
		err = fmt.Errorf("%w; remove the lab with `emu down %s`, and start it again", err, lab)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", filepath.Join(Dir(lab), stateFile), err)
	}
	return s, nil
}

// read returns the state in a lab's folder, if it is that lab's.
func read(lab string) (*State, error) {
	path := filepath.Join(Dir(lab), stateFile)
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%w: it is not a plain file", ErrDamaged)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	s, err := decode(data)
	if err != nil {
		return nil, err
	}
	if mark := markTag.read(Dir(lab)); s.Plan.Name != lab || mark != "" && mark != s.Mark {
		return nil, fmt.Errorf("%w: it is that of another lab", ErrDamaged)
	}
	return s, nil
}

// Save replaces the saved state in one step. The lab must be locked.
func (s *State) Save() error {
	data, err := json.Marshal(s)
	if err != nil {
		return err
	}
	path := filepath.Join(Dir(s.Plan.Name), stateFile)
	err = os.WriteFile(path+".new", data, 0o600)
	if err == nil {
		err = os.Rename(path+".new", path)
	}
	// The mark follows the file, so a folder with a mark and no file has lost it.
	if err == nil {
		err = markTag.write(Dir(s.Plan.Name), s.Mark)
	}
	if err == nil && s.Engine != "" {
		err = engineTag.write(Dir(s.Plan.Name), string(s.Engine))
	}
	if err != nil {
		return fmt.Errorf("save the lab's state: %w", err)
	}
	return nil
}
