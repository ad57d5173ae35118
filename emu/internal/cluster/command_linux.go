package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"emu/emu/internal/process"
)

// A command in a node on another machine has a stand-in here, which passes on its
// input, output, terminal, signals and exit status, as ssh does.

// standInName is the first argument of the stand-in. The second is a target, and the command follows.
const standInName = "emu-remote"

func init() {
	if len(os.Args) < 3 || os.Args[0] != standInName {
		return
	}
	status, err := standIn(os.Args[1], os.Args[2:])
	if err != nil {
		fmt.Fprintln(os.Stderr, "emu:", err)
		status = 1
	}
	os.Exit(status)
}

// target is where a stand-in's command runs.
type target struct {
	LabDir  string
	Header  header
	Machine string
	Node    int
}

// commandRequest holds bytes, since a command's words need not be text.
type commandRequest struct {
	Node       int
	Words, Env [][]byte
	Dir        string
	// Terminal is the size of the one that it is to have, if any.
	Terminal *pty.Winsize
}

// commandInput has one field set.
type commandInput struct {
	Stdin    *chunk       `json:"stdin,omitempty"`
	Signal   unix.Signal  `json:"signal,omitzero"`
	Terminal *pty.Winsize `json:"terminal,omitempty"`
}

// commandOutput has one field set. Status comes last.
type commandOutput struct {
	Stdout []byte `json:"stdout,omitempty"`
	Stderr []byte `json:"stderr,omitempty"`
	Status *int   `json:"status,omitempty"`
}

// Command returns a command that runs a stand-in for words in a node.
func (m *Machine) Command(ctx context.Context, node int, words []string) (*exec.Cmd, error) {
	// This finds a node that is missing, and leaves its machine with the state.
	if _, err := m.Addresses(node); err != nil {
		return nil, err
	}
	wanted, err := m.upload()
	if err != nil {
		return nil, err
	}
	machine := m.machineOf(node)
	encoded, err := json.Marshal(target{LabDir: m.dir, Header: header{Machine: machine, State: wanted.Digest}, Machine: m.name(machine), Node: node})
	if err != nil {
		return nil, err
	}
	cmd := exec.CommandContext(ctx, process.Executable())
	cmd.Args = append([]string{standInName, string(encoded)}, words...)
	cmd.Env = os.Environ()
	return cmd, nil
}

func asBytes(texts []string) (all [][]byte) {
	for _, text := range texts {
		all = append(all, []byte(text))
	}
	return all
}

func asTexts(all [][]byte) (texts []string) {
	for _, text := range all {
		texts = append(texts, string(text))
	}
	return texts
}

// standIn returns the command's exit status.
func standIn(encoded string, words []string) (int, error) {
	var t target
	if err := json.Unmarshal([]byte(encoded), &t); err != nil {
		return 0, err
	}
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM, unix.SIGHUP, unix.SIGUSR1, unix.SIGUSR2, unix.SIGWINCH)
	request := commandRequest{Node: t.Node, Words: asBytes(words), Env: asBytes(process.Unmarked(os.Environ()))}
	request.Dir, _ = os.Getwd() // one that has been removed is not needed
	if term.IsTerminal(unix.Stdin) && term.IsTerminal(unix.Stdout) {
		request.Terminal, _ = pty.GetsizeFull(os.Stdin)
		if before, err := term.MakeRaw(unix.Stdin); err == nil {
			defer func() { _ = term.Restore(unix.Stdin, before) }()
		}
	}
	s, _, err := commandCall.try(context.Background(), t.LabDir, t.Header, request)
	status := 0
	if err == nil {
		go passInput(s)
		go passSignals(s, signals)
		status, err = passOutput(s)
	}
	if errors.Is(err, errBroken) {
		err = lostError{t.Machine}
	}
	return status, err
}

// passInput and passSignals leave a broken stream for passOutput to report.

func passInput(s *stream) {
	_, _ = io.Copy(writerFunc(func(data []byte) error { return send(s, commandInput{Stdin: &chunk{data}}) }), os.Stdin)
	_ = send(s, commandInput{Stdin: &chunk{}})
}

func passSignals(s *stream, signals <-chan os.Signal) {
	for got := range signals {
		input := commandInput{Signal: got.(unix.Signal)}
		if got == unix.SIGWINCH {
			size, _ := pty.GetsizeFull(os.Stdin)
			input = commandInput{Terminal: size}
		}
		_ = send(s, input)
	}
}

func passOutput(s *stream) (status int, _ error) {
	for {
		output, err := receiveReply[commandOutput](s)
		switch {
		case err != nil:
			return 0, err
		case output.Status != nil:
			return *output.Status, nil
		case output.Stdout != nil:
			_, err = os.Stdout.Write(output.Stdout)
		default:
			_, err = os.Stderr.Write(output.Stderr)
		}
		if err != nil {
			return 0, err
		}
	}
}
