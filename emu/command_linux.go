package emu

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"runtime"

	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"emu/emu/internal/namespace"
	"emu/emu/internal/process"
	"emu/emu/internal/wiring"
)

// Command is [exec.CommandContext] inside a node. The program sees the node's
// network and host name, the lab's names in /etc/hosts, and the host's other
// files; in a container it is the image's, and sees the image's files.
// [Lab.Down] ends it and whatever it has started, if Env is only added to.
func (l *Lab) Command(ctx context.Context, node, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, process.Executable())
	v, nodes, err := l.loadNodes(node)
	if err == nil {
		err = v.enter(nodes[0], func(*namespace.Namespace) error { return nil })
	}
	if err != nil {
		cmd.Err = err
		return cmd
	}
	spec := v.Plan.Nodes[nodes[0]]
	cmd.Args = append([]string{string(process.Command), l.name, spec.Name, spec.Netns, program}, args...)
	if spec.Container != nil { // no lab has the empty name
		cmd.Args = append([]string{string(process.Command), "", string(v.Engine), v.containers().Name(spec.Name), program}, args...)
	}
	cmd.Env = process.Owner{Mark: v.Mark, Role: process.Command, Node: spec.Name}.Environ(v.nodeEnv(nodes[0]))
	return cmd
}

// commandMain takes the lab, the node and its namespace, or else no lab, an
// engine and a container; and then a command, which it becomes. If it cannot, it returns the status that a shell would.
func commandMain(args []string) int {
	lab, node, netns, command := args[0], args[1], args[2], args[3:]
	runtime.LockOSThread()
	if engine, name := node, netns; lab == "" {
		flags := "-i"
		if term.IsTerminal(0) && term.IsTerminal(1) {
			flags = "-it"
		}
		command = append([]string{engine, "exec", flags, name}, command...)
	} else if err := moveInto(lab, node, netns); err != nil {
		fmt.Fprintf(os.Stderr, "emu: enter node %s: %v\n", node, err)
		return 1
	}
	path, err := exec.LookPath(command[0])
	if err == nil {
		err = fmt.Errorf("%s: %w", path, unix.Exec(path, command, os.Environ()))
	}
	fmt.Fprintln(os.Stderr, "emu:", err)
	if errors.Is(err, exec.ErrNotFound) || errors.Is(err, fs.ErrNotExist) {
		return 127
	}
	return 126
}

// moveInto gives the calling thread a node's view of the machine.
func moveInto(lab, node, netns string) error {
	file, err := os.Open(namespace.Path(netns))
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
	if err := unix.Mount(wiring.HostsFile(lab), "/etc/hosts", "", unix.MS_BIND, ""); err != nil {
		return fmt.Errorf("mount /etc/hosts: %w", err)
	}
	// /sys/class/net shows the namespace of whoever mounted it. The old mount
	// may be impossible to remove, and is then only covered.
	_ = unix.Unmount("/sys", unix.MNT_DETACH)
	if err := unix.Mount(netns, "/sys", "sysfs", 0, ""); err != nil {
		if err = unix.Mount(netns, "/sys", "sysfs", unix.MS_RDONLY, ""); err != nil {
			return fmt.Errorf("mount /sys: %w", err)
		}
	}
	return unix.Sethostname([]byte(node))
}
