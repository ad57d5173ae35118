package topo

import (
	"errors"
	"strconv"

	"go.yaml.in/yaml/v3"

	"emu/topo/internal/unit"
)

var readyKeys = []string{"tcp", "run", "timeout", "advisory"}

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

func parsePort(text string) (int, error) {
	port, err := strconv.Atoi(text)
	if err != nil {
		return 0, errors.New("is not a port; write it like 80")
	}
	return port, nil
}
