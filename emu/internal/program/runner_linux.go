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
	"time"

	"golang.org/x/sys/unix"

	"emu/emu/internal/process"
)

func init() { process.Play(process.Runner, runnerMain) }

// outputTimeout is how long a failure waits for the shell's last lines to be logged,
// if a process in the background keeps its output open.
const outputTimeout = 200 * time.Millisecond

// runnerInput is what a runner is started with.
type runnerInput struct {
	Node   Node
	Script string
	// Invocation is recorded once the script is sure to be started.
	Invocation string
	// Dir is where the script runs.
	Dir string
	// Marker is as in spec.Program.
	Marker string
}

// runner is the process that runs a node's script and keeps its output. It lives
// as long as any process that the script started.
type runner struct {
	node   Node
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
	over := make(chan struct{})
	go func() { // this thread is inside the node, which may not see the lab's folder
		defer close(over)
		r.supervise()
	}()
	<-over
	return 0
}

// supervise reports a failure of the shell at once. Otherwise the script is over when all
// that it started is, and the last process tells how: it may be a daemon in the background.
func (r *runner) supervise() {
	copied := make(chan struct{})
	go func() {
		defer close(copied)
		r.copyOutput()
	}()
	shell := r.reapUntilShell()
	if shell != 0 {
		select {
		case <-copied:
		case <-time.After(outputTimeout):
		}
		r.node.report(outcomeOf(shell))
	}
	last := reapRest()
	<-copied
	fmt.Fprint(r.log, logLine(cmp.Or(shell, last)))
	if shell == 0 {
		outcome := outcomeOf(last)
		outcome.Background = last != 0
		r.node.report(outcome)
	}
}

// logLine is the last line of a script's log.
func logLine(ended unix.WaitStatus) string {
	if ended.Signaled() {
		return fmt.Sprintf("the node's commands were ended by a signal: %v\n", ended.Signal())
	}
	return fmt.Sprintf("the node's commands ended with status %d\n", ended.ExitStatus())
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
	if input.Marker != "" {
		_ = unix.Unlink(input.Marker) // the script tries too, and reports a failure
	}
	shell := exec.Command("/bin/sh", "-ec", input.Script)
	output, err := shell.StdoutPipe()
	if err != nil {
		return nil, err
	}
	shell.Stderr = shell.Stdout
	if err := shell.Start(); err != nil {
		return nil, err
	}
	return &runner{node: input.Node, shell: shell, output: output, log: log}, nil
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

// reapUntilShell waits for descendants until the shell has ended, and returns how it did.
func (r *runner) reapUntilShell() (status unix.WaitStatus) {
	for {
		pid, err := unix.Wait4(-1, &status, 0, nil)
		if pid == r.shell.Process.Pid || errors.Is(err, unix.ECHILD) {
			return status
		}
	}
}

// reapRest waits for every descendant, and returns how the last ended.
func reapRest() (last unix.WaitStatus) {
	for {
		var status unix.WaitStatus
		_, err := unix.Wait4(-1, &status, 0, nil)
		if errors.Is(err, unix.ECHILD) {
			return last
		} else if err == nil {
			last = status
		}
	}
}
