package emu

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"emu/dvd"
	"emu/emu/internal/namespace"
	"emu/emu/internal/state"
	"emu/emu/internal/wiring"
	"emu/topo"
)

// ErrNoLab means that the lab asked for is not running.
var ErrNoLab = errors.New("no lab is running")

// ErrRunning means that [Options.New] was asked of a lab that is running.
var ErrRunning = errors.New("is running already")

// Lab is a running network. It holds only a name, so it is safe for concurrent
// use and always sees what other processes have done.
type Lab struct{ name string }

// Name returns the lab's name.
func (l *Lab) Name() string { return l.name }

// Labs returns the names of the running labs, sorted.
func Labs() ([]string, error) {
	if err := checkPrivilege(); err != nil {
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

func checkPrivilege() error {
	var sets [2]unix.CapUserData
	if err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0]); err != nil {
		return err
	}
	const needed = 1<<unix.CAP_SYS_ADMIN | 1<<unix.CAP_NET_ADMIN
	switch {
	case sets[0].Effective&needed == needed:
		return nil
	case unix.Geteuid() == 0:
		return errors.New("labs need CAP_SYS_ADMIN and CAP_NET_ADMIN, which this root lacks; start the container with --privileged")
	}
	return errors.New("labs need root, or a call of emu.Rootless first; run the program with sudo")
}

// Plan returns what the lab is built from, with the changes made since.
func (l *Lab) Plan() (*topo.Plan, error) {
	v, err := l.load()
	if err != nil {
		return nil, err
	}
	return v.Plan, nil
}

// view is a lab's saved state, read once for one operation.
type view struct {
	*state.State
	ports [][]wiring.Port
}

func newView(s *state.State) *view { return &view{s, wiring.Ports(s.Plan)} }

func (l *Lab) gone() error { return fmt.Errorf("%w under the name %q", ErrNoLab, l.name) }

func (l *Lab) load() (*view, error) {
	s, err := state.Load(l.name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, l.gone()
	} else if err != nil {
		return nil, err
	}
	return newView(s), nil
}

// loadNodes also looks up nodes by name. No names mean all nodes.
func (l *Lab) loadNodes(names ...string) (*view, []int, error) {
	v, err := l.load()
	if err != nil {
		return nil, nil, err
	}
	if len(names) == 0 {
		return v, v.everyNode(), nil
	}
	nodes := make([]int, len(names))
	for i, name := range names {
		if nodes[i], err = v.node(name); err != nil {
			return nil, nil, err
		}
	}
	return v, nodes, nil
}

// change runs f with the lab locked.
func (l *Lab) change(ctx context.Context, f func(*view) error) error {
	lock, err := state.LockLab(ctx, l.name, false)
	if errors.Is(err, fs.ErrNotExist) {
		return l.gone()
	} else if err != nil {
		return err
	}
	defer lock.Release()
	v, err := l.load()
	if err != nil {
		return err
	}
	return f(v)
}

func (v *view) dir() string { return state.Dir(v.Plan.Name) }

func (v *view) daemonDir(name string) dvd.Dir { return dvd.Dir(filepath.Join(v.dir(), "nodes", name)) }

func (v *view) name(node int) string { return v.Plan.Nodes[node].Name }

func (v *view) hasDaemon(node int) bool {
	return !v.Plan.Nodes[node].NoDaemon && !v.Plan.Nodes[node].Host
}

func (v *view) everyNode() []int {
	nodes := make([]int, len(v.Plan.Nodes))
	for i := range nodes {
		nodes[i] = i
	}
	return nodes
}

// node finds a node by its name, or by the "ip port" of its neighbour file.
func (v *view) node(name string) (int, error) {
	if i := slices.IndexFunc(v.Plan.Nodes, func(n topo.PlanNode) bool { return n.Name == name || name != "" && n.Endpoint == name }); i >= 0 {
		return i, nil
	}
	const shown = 12
	var names []string
	for _, n := range v.Plan.Nodes[:min(shown, len(v.Plan.Nodes))] {
		names = append(names, n.Name)
	}
	if len(v.Plan.Nodes) > shown {
		names = append(names, "…")
	}
	return 0, fmt.Errorf("lab %s has no node %q; it has %s", v.Plan.Name, name, strings.Join(names, ", "))
}

// errMissing marks a node whose namespace has been deleted or replaced.
var errMissing = errors.New("is gone; `emu up` makes it again")

// enter runs f with a node's namespace open.
func (v *view) enter(node int, f func(*namespace.Namespace) error) error {
	n, err := namespace.Open(v.Plan.Nodes[node].Netns, v.Mark)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, namespace.ErrForeign) {
		return fmt.Errorf("the namespace of node %s %w", v.name(node), errMissing)
	} else if err != nil {
		return err
	}
	defer n.Close()
	return f(n)
}
