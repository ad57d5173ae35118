package scenario

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"

	"emu/topo"
)

func execute(ctx context.Context, lab Lab, x *topo.Exec) (Result, error) {
	pipe, input, err := os.Pipe()
	if err != nil {
		return Result{}, err
	}
	defer pipe.Close()
	finish := collect(pipe)
	ctx, cancel := context.WithTimeout(ctx, x.Timeout)
	defer cancel()
	cmd := lab.Command(ctx, x.Node, "/bin/sh", "-ec", x.Run)
	cmd.Dir = x.Dir
	cmd.Stdout, cmd.Stderr = input, input
	err = cmd.Run()
	_ = input.Close() // nothing was written through this end
	output, ended := finish()
	if err != nil && !errors.As(err, new(*exec.ExitError)) {
		return Result{}, err
	}
	if !ended {
		if err := discardRest(ctx, lab, x.Node, pipe); err != nil {
			return Result{}, err
		}
	}
	r := Result{
		Met:      cmd.ProcessState.ExitCode() == x.Status,
		Expected: fmt.Sprint("exit status ", x.Status),
		Seen:     cmd.ProcessState.String(),
		Output:   output,
	}
	if ctx.Err() != nil {
		r.Seen = fmt.Sprint("no end within ", x.Timeout)
	}
	if !strings.Contains(output, x.Output) {
		r.Met = false
		r.Expected += fmt.Sprintf(" and the output %q", x.Output)
		r.Seen += " and no such output"
	}
	return r, nil
}
