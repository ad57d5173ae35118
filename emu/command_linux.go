package emu

import (
	"context"
	"os/exec"
)

// Command is [exec.CommandContext] inside a node. The program sees the node's
// network and host name, its own /etc with the lab's names, and the host's other
// files; in a container it is the image's, and sees the image's files.
// [Lab.Down] ends it and whatever it has started.
func (l *Lab) Command(ctx context.Context, node, program string, args ...string) *exec.Cmd {
	cmd, err := l.command(ctx, node, append([]string{program}, args...))
	if err != nil {
		cmd = exec.CommandContext(ctx, program, args...)
		cmd.Err = err // which keeps it from starting
	}
	return cmd
}

func (l *Lab) command(ctx context.Context, node string, words []string) (*exec.Cmd, error) {
	s, nodes, err := l.loadNodes(node)
	if err != nil {
		return nil, err
	}
	return s.Machine.Command(ctx, nodes[0], words)
}
