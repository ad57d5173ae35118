package program

import (
	"maps"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"emu/dvd"
	"emu/emu/internal/namespace"
	"emu/emu/internal/process"
	"emu/emu/internal/spec"
	"emu/emu/internal/view"
)

// Node is where a program runs.
type Node struct {
	spec.Identity
	Lab, Mark string
	// LabDir is the lab's folder, and Dir the node's.
	LabDir, Dir string
	Host        view.Host
	// Slot is held by the node's runner while it lives.
	Slot process.Slot
	// InitSlot is held by the init of a node that has a Throwaway root.
	InitSlot  process.Slot
	Throwaway *spec.Throwaway
	// Env is the node's own variables. They reach a process as its environment, and not in its arguments.
	Env map[string]string `json:"-"`
}

func (n Node) file(name string) string { return filepath.Join(n.Dir, name) }

func (n Node) owner(role process.Role) process.Owner {
	return process.Owner{Mark: n.Mark, Role: role, Node: n.Name}
}

// environment is that of a user's program in the node. The spec may be nil.
func (n Node) environment(p *spec.Program) []string {
	env := append(os.Environ(), n.variables()...)
	env = append(env, "EMU_LAB="+n.Lab, "EMU_NODE="+n.Name)
	if p != nil {
		env = append(env, "EMU_NEIGHBOURS="+n.file(neighboursFile))
	}
	return env
}

// variables returns the node's own variables, as sorted entries of an environment.
func (n Node) variables() (entries []string) {
	for _, name := range slices.Sorted(maps.Keys(n.Env)) {
		entries = append(entries, name+"="+n.Env[name])
	}
	return entries
}

// withHome returns the node as a program that is about to enter it needs it.
func (n Node) withHome() Node {
	n.Host.Home = process.Home(namespace.Path(n.Netns))
	n.Host.Nested = os.Getenv("EMU_NODE") != ""
	return n
}

func (n Node) view() view.View { return view.View{LabDir: n.LabDir, Node: n.Name} }

// Place gives the node its files and private folders. Programs that run already may not see them.
func (n Node) Place(items view.Items) error {
	host := n.Host
	host.Home = process.Home(n.LabDir) // the node's namespace may not exist yet
	return n.view().Place(items, host)
}

// enter gives the calling thread the node's view of the machine, for good.
func (n Node) enter(role process.Role) error {
	file, err := os.Open(namespace.Path(n.Netns))
	if err != nil {
		return err
	}
	defer file.Close()
	if err := unix.Setns(int(file.Fd()), unix.CLONE_NEWNET); err != nil {
		return err
	}
	if n.Throwaway != nil {
		return n.view().EnterThrowaway(n.Host, role, n.Dir)
	}
	return n.view().Enter(n.Host, role)
}

// Output returns the folder whose log holds what the script of the node in dir
// prints. It is not the daemon's, since a log has room for one writer.
func Output(dir string) dvd.Dir { return dvd.Dir(filepath.Join(dir, "output")) }
