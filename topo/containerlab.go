package topo

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

var containerlabPattern = pattern(`(?m)^["']?topology["']?\s*:`)

func isContainerlab(src *source) bool { return containerlabPattern().MatchString(src.text) }

// containerlabReader takes a lab's nodes and the links between them. It keeps
// no command or image, so none can ever be run.
type containerlabReader struct {
	*foreign
	document
}

func readContainerlab(f *foreign) error {
	r := containerlabReader{f, document{source: f.source}}
	f.named = true
	root, err := r.root()
	if err != nil || root == nil {
		return err
	}
	return r.each(root, func(key string, value *yaml.Node) error {
		switch {
		case key == "name":
			f.name = value.Value + ".clab"
		case key == "topology" && value.Kind == yaml.ScalarNode:
			return r.at(value).errorf("this is a scenario, not a topology; run it with `emu test`")
		case key == "topology":
			return r.each(value, r.section)
		default:
			f.note("ignored the lab's settings", key)
		}
		return nil
	})
}

func (r *containerlabReader) each(n *yaml.Node, visit func(key string, value *yaml.Node) error) error {
	if isNull(n) {
		return nil
	} else if n.Kind != yaml.MappingNode {
		return r.at(n).errorf("expected keys and values, as in a containerlab file")
	}
	entries, err := r.mapping(n, 0)
	for i := 0; i < len(entries) && err == nil; i++ {
		err = visit(entries[i].key.Value, entries[i].value)
	}
	return err
}

func (r *containerlabReader) section(key string, n *yaml.Node) error {
	switch key {
	case "nodes":
		r.note("made every node a router", "")
		return r.each(n, func(name string, settings *yaml.Node) error {
			if err := r.addNode(foreignNode{id: name}); err != nil {
				return err
			}
			return r.each(settings, r.ignoreSetting)
		})
	case "links":
		if n.Kind != yaml.SequenceNode && !isNull(n) {
			return r.at(n).errorf("expected a list of links")
		}
		for _, item := range n.Content {
			if err := r.link(follow(item)); err != nil {
				return err
			}
		}
	case "defaults":
		return r.each(n, r.ignoreSetting)
	case "kinds", "groups":
		return r.each(n, func(_ string, settings *yaml.Node) error { return r.each(settings, r.ignoreSetting) })
	default:
		r.note("ignored the lab's settings", key)
	}
	return nil
}

func (r *containerlabReader) ignoreSetting(key string, value *yaml.Node) error {
	switch key {
	case "image":
		r.note("ignored images", value.Value)
	case "exec", "cmd", "entrypoint":
		r.note("ignored commands", key)
	default:
		r.note("ignored other settings of nodes", key)
	}
	return nil
}

// link reads both forms of endpoint: "node:interface" and {node: …}.
func (r *containerlabReader) link(n *yaml.Node) error {
	var ends []string
	values := attributes{}
	err := r.each(n, func(key string, value *yaml.Node) (err error) {
		if key != "endpoints" {
			values.set(key, value.Value)
			return nil
		}
		if value.Kind != yaml.SequenceNode || len(value.Content) != 2 {
			return r.at(value).errorf(`endpoints must be a list of two, such as ["a:eth1", "b:eth1"]`)
		}
		for _, end := range value.Content {
			name, _, _ := strings.Cut(follow(end).Value, ":")
			if follow(end).Kind == yaml.MappingNode {
				err = r.each(follow(end), func(key string, value *yaml.Node) error {
					if key == "node" {
						name = value.Value
					}
					return nil
				})
			}
			if ends = append(ends, name); err == nil && name == "" {
				err = r.at(end).errorf("the endpoint names no node; give one")
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	outside := slices.IndexFunc(ends, func(name string) bool { return name == "host" || name == "mgmt-net" || name == "macvlan" })
	switch {
	case err != nil:
		return err
	case ends == nil && values["type"] == "":
		return r.at(n).errorf("the link has no endpoints; give two")
	case ends == nil:
		r.note("ignored links that do not join two nodes", values["type"])
	case outside >= 0:
		r.note("ignored links that do not join two nodes", ends[outside])
	default:
		r.note("named interfaces eth0, eth1, … in the order of the links", "")
		return r.addLink(foreignLink{ends: [2]string(ends), attributes: values})
	}
	return nil
}
