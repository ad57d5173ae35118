package program

import (
	"os"
	"path/filepath"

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
}

func (n Node) file(name string) string { return filepath.Join(n.Dir, name) }

func (n Node) owner(role process.Role) process.Owner {
	return process.Owner{Mark: n.Mark, Role: role, Node: n.Name}
}

// environment is that of a user's program in the node. The spec may be nil.
func (n Node) environment(p *spec.Program) []string {
	env := append(os.Environ(), "EMU_LAB="+n.Lab, "EMU_NODE="+n.Name)
	if p != nil {
		env = append(env, "EMU_NEIGHBOURS="+n.file(neighboursFile))
	}
	return env
}

// withHome returns the node as a program that is about to enter it needs it.
func (n Node) withHome() Node {
	n.Host.Home = process.Home(namespace.Path(n.Netns))
	return n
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
	return view.View{LabDir: n.LabDir, Node: n.Name}.Enter(n.Host, role)
}

// Output returns the folder whose log holds what the script of the node in dir
// prints. It is not the daemon's, since a log has room for one writer.
func Output(dir string) dvd.Dir { return dvd.Dir(filepath.Join(dir, "output")) }
