package topo

import (
	"errors"
	"strings"

	"go.yaml.in/yaml/v3"

	"emu/topo/internal/source"
)

// readContainer reads one of the keys of a node that describe its container.
func (r *yamlReader) readContainer(c *Container, e source.Entry) (err error) {
	switch e.Key.Value {
	case "image":
		c.Image, err = r.Scalar(e.Value, "image")
	case "volumes":
		c.Volumes, err = r.readTexts(e.Value, nil)
	case "command":
		c.Command, err = r.readArguments(e.Value)
	}
	return err
}

// readArguments takes a list of arguments, or a command line.
func (r *yamlReader) readArguments(n *yaml.Node) ([]string, error) {
	texts, err := r.readTexts(n, nil)
	if err != nil || n.Kind == yaml.SequenceNode {
		return texts, err
	}
	// An image may have no shell, so one is used only if the text needs it.
	line := texts[0]
	if strings.ContainsAny(line, "|&;<>()$`\\\"'*?\n") {
		return []string{"/bin/sh", "-c", line}, nil
	}
	return strings.Fields(line), nil
}

// readEnv takes a mapping, or a list of KEY=value.
func (r *yamlReader) readEnv(n *yaml.Node) (map[string]string, error) {
	env := map[string]string{}
	if n.Kind != yaml.MappingNode {
		assignments, err := r.readTexts(n, checkAssignment)
		for _, text := range assignments {
			key, value, _ := strings.Cut(text, "=")
			env[key] = value
		}
		return env, err
	}
	entries, err := r.Mapping(n)
	if err != nil {
		return nil, err
	}
	for _, e := range entries {
		if e.Value.Kind != yaml.ScalarNode {
			return nil, r.At(e.Value).Errorf("a variable's value must be text; put it in quotes")
		}
		texts, err := r.readTexts(e.Value, nil)
		if err != nil {
			return nil, err
		}
		env[e.Key.Value] = texts[0]
	}
	return env, nil
}

func checkAssignment(text string) error {
	if !strings.Contains(text, "=") {
		return errors.New("a variable needs a value; write {KEY: value}")
	}
	return nil
}
