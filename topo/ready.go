package topo

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"go.yaml.in/yaml/v3"

	"emu/topo/internal/unit"
)

// Ready says how to tell that a node's service answers. It has TCP or Run.
type Ready struct {
	// TCP is a port of the node that must accept a connection.
	TCP int `json:"tcp,omitzero"`
	// Run is a shell command that must succeed in the node.
	Run string `json:"run,omitzero"`
	// Timeout is how long to keep trying. Zero stands for the default.
	Timeout time.Duration `json:"timeout,omitzero"`
	// Advisory makes it a warning, and no error, if the node is not ready in time.
	// Whatever Run prints when it succeeds is then a warning too.
	Advisory bool `json:"advisory,omitzero"`
}

var readyKeys = []string{"tcp", "run", "timeout", "advisory"}

func (r *Ready) check() error {
	switch {
	case (r.TCP == 0) == (r.Run == ""):
		return errors.New("ready takes either a port or a command; write {tcp: 80} or {run: COMMAND}")
	case r.Timeout < 0:
		return fmt.Errorf("ready's timeout %w", checkReadyTimeout(r.Timeout))
	case r.Run != "":
		return checkCommand(r.Run)
	}
	if err := checkPort(r.TCP); err != nil {
		return fmt.Errorf("ready's tcp %d %w", r.TCP, err)
	}
	return nil
}

func parsePort(text string) (int, error) {
	port, err := strconv.Atoi(text)
	if err != nil {
		return 0, errors.New("is not a port; write it like 80")
	}
	return port, nil
}

func checkPort(port int) error {
	if port < 1 || port > math.MaxUint16 {
		return unit.OutOfRange("1", "65535")
	}
	return nil
}

func checkReadyTimeout(d time.Duration) error {
	if d <= 0 {
		return errors.New("leaves no time; write it like 30s")
	}
	return nil
}

func (r *yamlReader) readReady(n *yaml.Node) (*Ready, error) {
	entries, err := r.Fields(n, readyKeys, "how to tell that the node is ready, such as {tcp: 80} or {run: COMMAND}")
	if err != nil {
		return nil, err
	}
	ready := new(Ready)
	for _, e := range entries {
		switch e.Key.Value {
		case "tcp":
			err = readValue(r, e, &ready.TCP, parsePort, checkPort)
		case "timeout":
			err = readValue(r, e, &ready.Timeout, unit.ParseWait, checkReadyTimeout)
		case "advisory":
			err = readValue(r, e, &ready.Advisory, unit.ParseBool, nil)
		case "run":
			ready.Run, err = r.readCommand(e.Value)
		}
		if err != nil {
			return nil, err
		}
	}
	if err := ready.check(); err != nil {
		return nil, r.At(n).Wrap(err)
	}
	return ready, nil
}

func (r *yamlReader) readCommand(n *yaml.Node) (string, error) {
	if n.Kind == yaml.SequenceNode {
		return "", r.At(n).Errorf("expected one command; join them with &&")
	}
	commands, err := r.readTexts(n, checkCommand)
	if len(commands) == 0 {
		return "", err
	}
	return commands[0], nil
}

func (r *Ready) flow() (f flow) {
	f.add(r.TCP != 0, "tcp", strconv.Itoa(r.TCP))
	f.add(r.Run != "", "run", strconv.Quote(r.Run))
	f.add(r.Timeout != 0, "timeout", unit.FormatDuration(r.Timeout))
	f.add(r.Advisory, "advisory", "true")
	return f
}
