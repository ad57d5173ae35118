package state

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"emu/emu/internal/container"
	"emu/emu/internal/shape"
	"emu/topo"
)

// Root holds a folder for each lab.
const Root = "/run/emu"

// version is the format of State. Fields may be added without changing it.
const version = 1

const stateFile = "state.json"

// State is a lab as it should be.
type State struct {
	Version int `json:"version"`
	// Mark is a random word that the lab's namespaces and processes carry.
	Mark     string         `json:"mark"`
	Topology *topo.Topology `json:"topology"`
	Plan     *topo.Plan     `json:"plan"`
	Backend  shape.Backend  `json:"backend,omitempty"`
	// Engine is set once the lab has had a container.
	Engine container.Engine `json:"engine,omitempty"`
	// Cut holds link IDs, and Stopped node names.
	Cut     []int    `json:"cut,omitempty"`
	Stopped []string `json:"stopped,omitempty"`
	// Retired nodes have left the plan, and may not yet have left the kernel.
	Retired []topo.PlanNode `json:"retired,omitempty"`
	// Unfinished is set while the kernel is being changed to match.
	Unfinished bool `json:"unfinished,omitempty"`
}

// New returns the state of a lab that has nothing yet.
func New() *State { return &State{Version: version, Mark: rand.Text()} }

// Successor returns the state for a new plan, with no faults.
func (s *State) Successor(t *topo.Topology, plan *topo.Plan) *State {
	next := &State{Version: version, Mark: s.Mark, Topology: t, Plan: plan, Backend: s.Backend, Engine: s.Engine}
	kept := map[string]bool{}
	for _, node := range plan.Nodes {
		kept[node.Name] = true
	}
	for _, node := range s.AllNodes() {
		if !kept[node.Name] {
			next.Retired = append(next.Retired, node)
		}
	}
	return next
}

// AllNodes lists every node that may exist in the kernel.
func (s *State) AllNodes() []topo.PlanNode {
	if s.Plan == nil {
		return nil
	}
	return slices.Concat(s.Plan.Nodes, s.Retired)
}

// Severed reports whether a link drops everything: it is cut, or an end is off.
func (s *State) Severed(link topo.PlanLink) bool {
	return slices.Contains(s.Cut, link.ID) || s.IsStopped(link.Ends[0].Node) || s.IsStopped(link.Ends[1].Node)
}

// IsStopped reports whether a node is powered off.
func (s *State) IsStopped(node int) bool { return slices.Contains(s.Stopped, s.Plan.Nodes[node].Name) }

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
