package program

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"

	"golang.org/x/sys/unix"

	"emu/emu/internal/process"
)

func init() { process.Play(process.Runner, runnerMain) }

// runnerInput is what a runner is started with.
type runnerInput struct {
	Node   Node
	Script string
	// Invocation is recorded once the script is sure to be started.
	Invocation string
	// Dir is where the script runs.
	Dir string
}

// runner is the process that runs a node's script and keeps its output. It lives
// as long as any process that the script started.
type runner struct {
	shell  *exec.Cmd
	output io.Reader
	log    io.Writer
}

func runnerMain([]string) int {
	r, err := startRunner()
	process.Ready(err)
	if err != nil {
		return 1
	}
	copied := make(chan struct{})
	go func() {
		defer close(copied)
		r.copyOutput()
	}()
	outcome := r.reapAll()
	<-copied
	if outcome.Signaled() {
		fmt.Fprintf(r.log, "the node's commands were ended by a signal: %v\n", outcome.Signal())
	} else {
		fmt.Fprintf(r.log, "the node's commands ended with status %d\n", outcome.ExitStatus())
	}
	return 0
}

func startRunner() (*runner, error) {
	encoded, err := process.Input()
	if err != nil {
		return nil, err
	}
	var input runnerInput
	if err := json.Unmarshal(encoded, &input); err != nil {
		return nil, err
	}
	logDir := Output(input.Node.Dir)
	if err := os.MkdirAll(string(logDir), 0o700); err != nil {
		return nil, err
	}
	log, err := logDir.OpenLog()
	if err != nil {
		return nil, err
	}
	// This comes first, since a private folder may hide the way there.
	if err := os.Chdir(cmp.Or(input.Dir, "/")); err != nil {
		return nil, err
	}
	runtime.LockOSThread() // for good: the shell inherits this thread's namespaces
	err = errors.Join(
		os.WriteFile(input.Node.file(ranFile), []byte(input.Invocation), 0o600),
		unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0),
		input.Node.enter(process.Runner),
	)
	if err != nil {
		return nil, err
	}
	shell := exec.Command("/bin/sh", "-ec", input.Script)
	output, err := shell.StdoutPipe()
	if err != nil {
		return nil, err
	}
	shell.Stderr = shell.Stdout
	return &runner{shell: shell, output: output, log: log}, shell.Start()
}

func (r *runner) copyOutput() {
	lines := bufio.NewReader(r.output)
	for {
		line, _, err := lines.ReadLine()
		if err != nil {
			return
		}
		fmt.Fprintf(r.log, "%s\n", line)
	}
}

// reapAll waits for every descendant, and returns how the shell ended.
func (r *runner) reapAll() (outcome unix.WaitStatus) {
	for {
		var status unix.WaitStatus
		pid, err := unix.Wait4(-1, &status, 0, nil)
		if errors.Is(err, unix.ECHILD) {
			return outcome
		}
		if pid == r.shell.Process.Pid {
			outcome = status
		}
	}
}
