package topo

import (
	"cmp"
	"errors"
	"fmt"
	"maps"

	"go.yaml.in/yaml/v3"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

var nodeKeys = []string{
	"kind", "daemon", "run", "label", "location", "endpoint", "image", "command", "env", "volumes",
	"subnet", "stp", "addressing", "announce", "files", "private", "root", "config", "ready",
	"hub", "sysctl", "prefer-image",
}

func (r *yamlReader) readNodes(n *yaml.Node) error {
	var entries []source.Entry
	switch {
	case n.Kind == yaml.SequenceNode:
		for _, item := range n.Content {
			entries = append(entries, source.Entry{Key: item})
		}
	case n.Kind == yaml.MappingNode:
		var err error
		entries, err = r.Mapping(n)
		if err != nil {
			return err
		}
	case !source.IsNull(n):
		return r.At(n).Errorf("expected a list of nodes, such as [A, B, C]")
	}
	declared := source.NodeSet{}
	for _, e := range entries {
		if source.Follow(e.Key).Kind == yaml.MappingNode {
			return r.At(e.Key).Errorf(`a list of nodes holds only names; for settings, drop the dashes and write "A: {daemon: none}"`)
		}
		name, err := r.Scalar(source.Follow(e.Key), "a node's name")
		if err != nil {
			return err
		}
		if err := declared.Add(name); err != nil {
			return r.At(e.Key).Wrap(err)
		}
		var settings []source.Entry
		if e.Value != nil {
			settings, err = r.Fields(e.Value, nodeKeys, "nothing after a node's name, or settings such as {daemon: none, run: ./router}")
			if err != nil {
				return err
			}
		}
		if err := r.addNode(name, r.At(e.Key), settings); err != nil {
			return err
		}
	}
	return nil
}

// addNode adds a node with the defaults and its own settings.
func (r *yamlReader) addNode(name string, at source.Position, own []source.Entry) error {
	node := Node{Name: name}
	entries := r.withNodeDefaults(own)
	if err := r.readNodeSettings(&node, entries); err != nil {
		return err
	}
	if len(entries) > 0 {
		r.topology.nodeAt[nodePart{name, ""}] = at
	}
	for _, e := range entries {
		r.topology.nodeAt[nodePart{name, e.Key.Value}] = r.At(e.Key)
	}
	if node.Container != nil {
		node.Container.Env = node.Env
		node.Env = nil
	}
	r.topology.Nodes = append(r.topology.Nodes, node)
	return nil
}

func (r *yamlReader) readNodeSettings(node *Node, entries []source.Entry) (err error) {
	for _, e := range entries {
		switch e.Key.Value {
		case "daemon":
			err = r.value(e, node.setDaemon)
		case "config":
			node.Config, err = r.readConfig(e.Value)
		case "ready":
			node.Ready, err = r.readReady(e.Value)
		case "kind":
			err = r.value(e, node.setKind)
		case "label":
			node.Label, err = r.Scalar(e.Value, "label")
		case "endpoint":
			node.Endpoint, err = r.Scalar(e.Value, "endpoint")
		case "location":
			node.Location, err = r.readLocation(e.Value)
		case "run":
			node.Run, err = r.readTexts(e.Value, checkCommand)
		case "subnet":
			err = readValue(r, e, &node.Subnet, parseSubnet, checkSubnet)
		case "stp":
			err = readValue(r, e, &node.STP, unit.ParseBool, nil)
		case "hub":
			err = readValue(r, e, &node.Hub, unit.ParseBool, nil)
		case "prefer-image":
			node.PreferredImage, err = r.Scalar(e.Value, "prefer-image")
		case "sysctl":
			var settings map[string]string
			settings, err = r.readSysctls(e.Value)
			node.Sysctls = merged(node.Sysctls, settings)
		case "addressing":
			err = readValue(r, e, &node.Manual, parseManual, nil)
		case "announce":
			node.Announce, err = readList(r, "announce", e.Value, parseAnnounced, checkAnnounced)
		case "files":
			err = r.readFiles(node, e.Value)
		case "private":
			node.Private, err = r.readPrivate(e.Value)
		case "root":
			err = readValue(r, e, &node.Throwaway, parseThrowaway, nil)
		case "env":
			var env map[string]string
			env, err = r.readEnv(e.Value)
			node.Env = merged(node.Env, env)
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

func (n *Node) setDaemon(key, text string) error {
	n.NoDaemon = isWord(text, "none")
	n.Daemon = DVD
	if n.NoDaemon {
		return nil
	}
	daemon, err := unit.Read(key, text, parseDaemon, checkDaemon)
	if err != nil {
		return fmt.Errorf(`%w, or write "daemon: none" and start your own with "run:"`, err)
	}
	n.Daemon = daemon
	return nil
}

func (n *Node) setKind(key, text string) error {
	n.Host = isWord(text, "host")
	n.Switch = isWord(text, "switch")
	if n.IsRouter() && !isWord(text, "router") {
		return fmt.Errorf("%s %q is unknown; use router, host or switch", key, text)
	}
	return nil
}

func parseManual(text string) (bool, error) {
	if !isWord(text, "manual") && !isWord(text, "auto") {
		return false, errors.New("is unknown; use auto or manual")
	}
	return isWord(text, "manual"), nil
}

// merged adds later to earlier, which may be nil, and returns the result.
func merged(earlier, later map[string]string) map[string]string {
	if len(later) == 0 {
		return earlier
	}
	if earlier == nil {
		return later
	}
	maps.Copy(earlier, later)
	return earlier
}

func (r *yamlReader) readLocation(n *yaml.Node) (*Location, error) {
	if n.Kind != yaml.SequenceNode || len(n.Content) != 2 {
		return nil, r.At(n).Errorf("location must be a latitude and a longitude, such as [52.37, 4.9]")
	}
	var degrees [2]float64
	for i, item := range n.Content {
		value, err := unit.ReadNumber("coordinate", source.Follow(item).Value)
		if err != nil {
			return nil, r.At(item).Wrap(err)
		}
		degrees[i] = value
	}
	return &Location{Latitude: degrees[0], Longitude: degrees[1]}, nil
}

// readTexts reads one long text, such as a command, or a list of them. Check may be nil.
func (r *yamlReader) readTexts(n *yaml.Node, check func(string) error) ([]string, error) {
	const stringHeader = 16 // bytes, so that empty texts count toward the limit too
	var texts []string
	for _, item := range source.Items(n) {
		text := source.Follow(item)
		if text.Kind != yaml.ScalarNode {
			return nil, r.At(item).Errorf(`a command must be text; put it in quotes if it has ": " or starts with a bracket`)
		}
		if check != nil {
			if err := check(text.Value); err != nil {
				return nil, r.At(item).Wrap(err)
			}
		}
		r.commandBytes += len(text.Value) + stringHeader
		if r.commandBytes > source.MaxFileSize {
			return nil, r.At(item).Errorf("aliases expand to more than %d MiB of commands; move them into a script", source.MaxFileSize>>20)
		}
		texts = append(texts, text.Value)
	}
	return texts, nil
}

func (r *yamlReader) readSysctls(n *yaml.Node) (map[string]string, error) {
	if n.Kind != yaml.MappingNode {
		return nil, r.At(n).Errorf("sysctl must map each setting to its value, as in {net.ipv4.ip_forward: 0}")
	}
	return r.readEnv(n)
}

func parseThrowaway(text string) (bool, error) {
	if !isWord(text, "throwaway") && !isWord(text, "shared") {
		return false, errors.New("is unknown; use shared or throwaway")
	}
	return isWord(text, "throwaway"), nil
}
