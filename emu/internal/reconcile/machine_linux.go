package reconcile

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"emu/dvd"
	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
	"emu/emu/internal/state"
	"emu/emu/internal/wire"
)

// Machine is this machine's kernel, with the specs of one lab. Nodes are known
// by their places among those specs.
type Machine struct {
	lab       *spec.Lab
	dir       string
	wire      wire.Lab
	Placement Placement
}

// New returns the machine for a lab's specs. It changes nothing.
func New(lab *spec.Lab) *Machine {
	dir := state.Dir(lab.Name)
	return &Machine{lab: lab, dir: dir, wire: wire.Lab{Dir: dir, Mark: lab.Mark}}
}

// NewPart is New for a machine of a cluster, with specs from [spec.Lab.On]. It leaves other machines' nodes alone.
func NewPart(lab *spec.Lab, uplink *wire.Uplink) *Machine {
	m := New(lab)
	m.wire.Uplink = uplink
	return m
}

// everyNode lists the nodes on this machine.
func (m *Machine) everyNode() (nodes []int) {
	for node := range m.lab.Nodes {
		if m.lab.IsHere(node) {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

// Daemon returns the folder of a node's daemon, log and events.
func (m *Machine) Daemon(node int) spec.Folder { return m.daemonDir(node) }

func (m *Machine) daemonDir(node int) dvd.Dir { return dvd.Dir(m.nodeDir(m.lab.Nodes[node].Name)) }

func (m *Machine) nodeDir(name string) string { return filepath.Join(m.dir, "nodes", name) }

func (m *Machine) open(node int) (*namespace.Namespace, error) {
	if !m.lab.IsHere(node) {
		return nil, elsewhereError{m.lab.Nodes[node].Name}
	}
	n, err := namespace.Open(m.lab.Nodes[node].Netns, m.lab.Mark)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, namespace.ErrForeign) {
		if guest := m.lab.Nodes[node].Guest; guest != nil {
			return nil, goneError{guest}
		}
		return nil, fmt.Errorf("the namespace of node %s %w", m.lab.Nodes[node].Name, spec.ErrMissing)
	}
	return n, err
}

// elsewhereError is [spec.ErrMissing] too, for callers that can do without the node.
type elsewhereError struct{ node string }

func (e elsewhereError) Error() string { return fmt.Sprintf("node %s %v", e.node, spec.ErrElsewhere) }

func (elsewhereError) Is(target error) bool {
	return target == spec.ErrElsewhere || target == spec.ErrMissing
}

// enter runs f with a node's namespace open.
func (m *Machine) enter(node int, f func(*namespace.Namespace) error) error {
	n, err := m.open(node)
	if err != nil {
		return err
	}
	defer n.Close()
	return f(n)
}

// inside returns what f makes on a thread inside a node.
func inside[T any](m *Machine, node int, f func() (T, error)) (made T, err error) {
	err = m.enter(node, func(n *namespace.Namespace) error {
		return n.Do(func() (err error) {
			made, err = f()
			return err
		})
	})
	return made, err
}
