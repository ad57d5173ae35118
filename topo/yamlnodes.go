package topo

import (
	"cmp"
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"
)

var nodeKeys = []string{"kind", "daemon", "run", "label", "location", "endpoint", "image", "command", "env", "volumes"}

func (r *yamlReader) readNodes(n *yaml.Node) error {
	var entries []entry
	switch {
	case n.Kind == yaml.SequenceNode:
		for _, item := range n.Content {
			entries = append(entries, entry{key: item})
		}
	case n.Kind == yaml.MappingNode:
		var err error
		if entries, err = r.mapping(n, 0); err != nil {
			return err
		}
	case !isNull(n):
		return r.at(n).errorf("expected a list of nodes, such as [A, B, C]")
	}
	declared := nodeSet{}
	r.topology.nodeAt = map[string]position{}
	for _, e := range entries {
		if follow(e.key).Kind == yaml.MappingNode {
			return r.at(e.key).errorf(`a list of nodes holds only names; for settings, drop the dashes and write "A: {daemon: none}"`)
		}
		name, err := r.scalar(follow(e.key), "a node's name")
		if err != nil {
			return err
		}
		if err := declared.add(name); err != nil {
			return r.at(e.key).wrap(err)
		}
		node := Node{Name: name}
		if e.value != nil && !isNull(e.value) {
			r.topology.nodeAt[name] = r.at(e.key)
			if err := r.readNodeSettings(&node, e.value); err != nil {
				return err
			}
		}
		r.topology.Nodes = append(r.topology.Nodes, node)
	}
	return nil
}

func (r *yamlReader) readNodeSettings(node *Node, n *yaml.Node) error {
	entries, err := r.fields(n, nodeKeys, "nothing after a node's name, or settings such as {daemon: none, run: ./router}")
	if err != nil {
		return err
	}
	for _, e := range entries {
		switch e.key.Value {
		case "daemon":
			err = r.value(e, func(key, text string) error {
				if node.NoDaemon = strings.EqualFold(text, "none"); !node.NoDaemon {
					return fmt.Errorf(`%s %q is unknown; write "daemon: none", and start your own with "run:"`, key, text)
				}
				return nil
			})
		case "kind":
			err = r.value(e, func(key, text string) error {
				if node.Host = strings.EqualFold(text, "host"); !node.Host && !strings.EqualFold(text, "router") {
					return fmt.Errorf("%s %q is unknown; use router or host", key, text)
				}
				return nil
			})
		case "label":
			node.Label, err = r.scalar(e.value, "label")
		case "endpoint":
			node.Endpoint, err = r.scalar(e.value, "endpoint")
		case "location":
			node.Location, err = r.readLocation(e.value)
		case "run":
			node.Run, err = r.readTexts(e.value, checkCommand)
		default:
			node.Container = cmp.Or(node.Container, new(Container))
			err = r.readContainer(node.Container, e)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *yamlReader) readLocation(n *yaml.Node) (*Location, error) {
	if n.Kind != yaml.SequenceNode || len(n.Content) != 2 {
		return nil, r.at(n).errorf("location must be a latitude and a longitude, such as [52.37, 4.9]")
	}
	var degrees [2]float64
	for i, item := range n.Content {
		var err error
		if degrees[i], err = number("coordinate", follow(item).Value); err != nil {
			return nil, r.at(item).wrap(err)
		}
	}
	return &Location{degrees[0], degrees[1]}, nil
}

// readTexts reads one long text, such as a command, or a list of them. Check may be nil.
func (r *yamlReader) readTexts(n *yaml.Node, check func(string) error) ([]string, error) {
	items := []*yaml.Node{n}
	if n.Kind == yaml.SequenceNode {
		items = n.Content
	}
	var commands []string
	for _, item := range items {
		command := follow(item)
		if command.Kind != yaml.ScalarNode {
			return nil, r.at(item).errorf(`a command must be text; put it in quotes if it has ": " or starts with a bracket`)
		}
		if check != nil {
			if err := check(command.Value); err != nil {
				return nil, r.at(item).wrap(err)
			}
		}
		if r.commandBytes += len(command.Value) + 16; r.commandBytes > maxFileSize {
			return nil, r.at(item).errorf("aliases expand to more than %d MiB of commands; move them into a script", maxFileSize>>20)
		}
		commands = append(commands, command.Value)
	}
	return commands, nil
}
