package program

import (
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/process"
	"emu/emu/internal/spec"
)

// Node is where a program runs.
type Node struct {
	spec.Identity
	Lab, Mark string
	// LabDir is the lab's folder, and Dir the node's.
	LabDir, Dir string
	// Hosts is the file that the node sees as /etc/hosts.
	Hosts string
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

// enter gives the calling thread the node's view of the machine, for good.
func (n Node) enter() error {
	file, err := os.Open(namespace.Path(n.Netns))
	if err != nil {
		return err
	}
	defer file.Close()
	if err := unix.Setns(int(file.Fd()), unix.CLONE_NEWNET); err != nil {
		return err
	}
	if err := unix.Unshare(unix.CLONE_NEWNS | unix.CLONE_NEWUTS); err != nil {
		return err
	}
	if err := unix.Mount("", "/", "", unix.MS_SLAVE|unix.MS_REC, ""); err != nil {
		return fmt.Errorf("keep mounts from the host: %w", err)
	}
	if err := unix.Mount(n.Hosts, "/etc/hosts", "", unix.MS_BIND, ""); err != nil {
		return fmt.Errorf("mount /etc/hosts: %w", err)
	}
	if err := n.mountSys(); err != nil {
		return fmt.Errorf("mount /sys: %w", err)
	}
	return unix.Sethostname([]byte(n.Name))
}

// mountSys is needed because /sys/class/net shows the namespace of whoever mounted it.
func (n Node) mountSys() error {
	_ = unix.Unmount("/sys", unix.MNT_DETACH) // one that cannot be removed is covered
	if unix.Mount(n.Netns, "/sys", "sysfs", 0, "") == nil {
		return nil
	}
	return unix.Mount(n.Netns, "/sys", "sysfs", unix.MS_RDONLY, "")
}
