package scenario

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"

	"golang.org/x/sys/unix"

	"emu/topo"
)

// maxOutput is how much of a command's output a result holds.
const maxOutput = 1 << 20

func execute(ctx context.Context, lab Lab, x *topo.Exec) (Result, error) {
	// Output goes to a file in memory. A pipe would keep the step waiting for a
	// server that the command leaves running.
	fd, err := unix.MemfdCreate("output", unix.MFD_CLOEXEC)
	if err != nil {
		return Result{}, err
	}
	file := os.NewFile(uintptr(fd), "output")
	defer file.Close()

	ctx, cancel := context.WithTimeout(ctx, x.Timeout)
	defer cancel()
	cmd := lab.Command(ctx, x.Node, "/bin/sh", "-ec", x.Run)
	cmd.Dir = x.Dir
	cmd.Stdout, cmd.Stderr = file, file
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		return Result{}, err
	}

	output, err := readOutput(file)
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
	return r, err
}

func readOutput(file io.ReaderAt) (string, error) {
	text, err := io.ReadAll(io.NewSectionReader(file, 0, maxOutput+1))
	if len(text) > maxOutput {
		text = append(text, "\n(the rest was discarded)\n"...)
	}
	return string(text), err
}
