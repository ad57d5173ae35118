package cluster

import (
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"slices"
	"sync"
	"syscall"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"emu/emu/internal/process"
)

// The agent's side of a command.

var commandCall = session[commandRequest, nothing]("command", func(ctx context.Context, p *part, q commandRequest, s *stream) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	cmd, err := p.Command(ctx, q.Node, asTexts(q.Words))
	if err != nil {
		return err
	}
	// The caller's variables take the place of the agent's, and the node's own stay.
	isAgents := func(entry string) bool { return slices.Contains(process.Unmarked(os.Environ()), entry) }
	cmd.Env = append(asTexts(q.Env), slices.DeleteFunc(cmd.Env, isAgents)...)
	if dir := folderHere(q.Dir); unix.Access(dir, unix.X_OK) == nil {
		cmd.Dir = dir
	}
	cmd.Cancel = func() error { return unix.Kill(-cmd.Process.Pid, unix.SIGKILL) }
	r, err := startRunner(cmd, q.Terminal)
	if err != nil {
		return err
	}
	_ = sendReply(s, nothing{}) // takeInput finds that the caller has gone
	go func() {
		defer cancel()
		r.takeInput(s)
	}()
	status := r.finish(s)
	return sendReply(s, commandOutput{Status: &status})
})

// runner is a command that has started. With a terminal, that is its stdin and stdout, and it has no stderr.
type runner struct {
	cmd                   *exec.Cmd
	stdin, stdout, stderr *os.File
}

func startRunner(cmd *exec.Cmd, size *pty.Winsize) (r runner, err error) {
	r.cmd = cmd
	if size != nil {
		r.stdin, err = pty.StartWithSize(cmd, size)
		r.stdout = r.stdin
		return r, err
	}
	var theirs [3]*os.File
	var errs [3]error
	theirs[0], r.stdin, errs[0] = os.Pipe()
	r.stdout, theirs[1], errs[1] = os.Pipe()
	r.stderr, theirs[2], errs[2] = os.Pipe()
	err = errors.Join(errs[:]...)
	if err == nil {
		cmd.Stdin, cmd.Stdout, cmd.Stderr = theirs[0], theirs[1], theirs[2]
		cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
		err = cmd.Start()
	}
	closeAll(theirs[:]...)
	if err != nil {
		closeAll(r.stdin, r.stdout, r.stderr)
	}
	return r, err
}

// closeAll takes nil files too.
func closeAll(files ...*os.File) {
	for _, file := range files {
		_ = file.Close() // pipes and terminals keep nothing back
	}
}

// takeInput returns when the caller has gone. It queues the command's input, so that
// signals still reach a command that does not read, until that queue is full.
func (r runner) takeInput(s *stream) {
	const waitingChunks = 64
	chunks := make(chan chunk, waitingChunks)
	defer close(chunks)
	go r.feed(chunks)
	for {
		input, err := receive[commandInput](s)
		switch {
		case err != nil:
			return
		case input.Stdin != nil:
			chunks <- *input.Stdin
		case input.Terminal != nil:
			_ = pty.Setsize(r.stdin, input.Terminal) // it may have none
		case input.Signal != 0:
			_ = r.cmd.Process.Signal(input.Signal) // or have ended
		}
	}
}

func (r runner) feed(chunks <-chan chunk) {
	hasTerminal := r.stderr == nil
	for piece := range chunks {
		if piece.Data == nil && !hasTerminal {
			closeAll(r.stdin)
		}
		_, _ = r.stdin.Write(piece.Data) // the command need not read
	}
	if !hasTerminal {
		closeAll(r.stdin)
	}
}

// finish passes the output on until the command has ended, and returns its status as a shell would.
func (r runner) finish(s *stream) int {
	var passing sync.WaitGroup
	ended := make(chan struct{})
	passing.Go(func() {
		drain(r.stdout, ended, func(data []byte) error { return sendReply(s, commandOutput{Stdout: data}) })
	})
	if r.stderr != nil {
		passing.Go(func() {
			drain(r.stderr, ended, func(data []byte) error { return sendReply(s, commandOutput{Stderr: data}) })
		})
	}
	_ = r.cmd.Wait() // ProcessState has the status
	close(ended)
	passing.Wait()
	if status := r.cmd.ProcessState.Sys().(syscall.WaitStatus); status.Signaled() {
		return 128 + int(status.Signal())
	}
	return r.cmd.ProcessState.ExitCode()
}

// drain passes on what a command writes. Once that has ended, it passes on only what
// is waiting, and then discards what any servers write that the command left running.
func drain(output *os.File, ended <-chan struct{}, pass writerFunc) {
	const mostWaiting, patience = 1 << 20, 50 // bytes, and milliseconds
	buffer := make([]byte, 32<<10)
	fd := []unix.PollFd{{Fd: int32(output.Fd()), Events: unix.POLLIN}}
	left, hasEnded := mostWaiting, false
	for left > 0 {
		select {
		case <-ended:
			hasEnded = true
		default:
		}
		ready, _ := unix.Poll(fd, patience)
		if ready == 0 && hasEnded {
			break
		}
		if ready <= 0 {
			continue
		}
		size, readErr := output.Read(buffer)
		_, passErr := pass.Write(buffer[:size])
		if readErr != nil || passErr != nil {
			break
		}
		if hasEnded {
			left -= size
		}
	}
	go func() {
		_, _ = io.Copy(io.Discard, output)
		closeAll(output)
	}()
}
