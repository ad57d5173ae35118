package graphfile

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"emu/topo/internal/source"
)

// netlabLink is a link with any number of ends, or a group of links.
type netlabLink struct {
	members  []string
	values   Attributes
	group    *yaml.Node
	disabled bool
}

// links reads a list of links, or a mapping of names to such lists.
func (r *netlabReader) links(n *yaml.Node, inherited Attributes, depth int) error {
	if depth > source.MaxNesting {
		return r.At(n).Wrap(source.ErrTooDeep)
	}
	if n.Kind != yaml.SequenceNode {
		return r.each(n, func(_ string, list *yaml.Node) error { return r.links(list, inherited, depth+1) })
	}
	for _, item := range n.Content {
		l := netlabLink{values: inherited.clone()}
		err := r.link(source.Follow(item), &l)
		switch {
		case err != nil:
		case l.disabled:
			r.Note("ignored disabled links", strings.Join(l.members, " "))
		case l.group != nil:
			err = r.links(l.group, l.values, depth+1)
		case len(l.members) == 0:
			err = r.At(item).Errorf("the link names none of the nodes; check their spelling")
		default:
			err = r.join(l)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// link reads "a-b", a list of nodes, or a mapping of nodes and settings.
func (r *netlabReader) link(n *yaml.Node, l *netlabLink) error {
	if err := r.visit(n); err != nil {
		return err
	}
	switch n.Kind {
	case yaml.ScalarNode:
		return r.addMembers(l, n)
	case yaml.SequenceNode:
		return r.addMembers(l, n.Content...)
	}
	return r.each(n, func(key string, value *yaml.Node) error {
		first, _, _ := strings.Cut(key, ".")
		switch {
		case r.isDeclared(first):
			if key == first || !slices.Contains(l.members, first) {
				l.members = append(l.members, first)
			}
		case key == "interfaces":
			return r.interfaces(l, value)
		case key == "links":
			l.group = value
			return nil
		case key == "disable":
			l.disabled = strings.EqualFold(value.Value, "true")
		case source.IsNull(value):
			return r.At(n).Errorf("%q is not among the nodes; add it there", key)
		default:
			r.Note("took no more from links than their ends, costs and shaping", "")
		}
		return r.flatten(l.values, key, value, 2)
	})
}

// interfaces reads a list of nodes, each a name or a mapping with one under "node".
func (r *netlabReader) interfaces(l *netlabLink, list *yaml.Node) error {
	for _, item := range source.Items(list) {
		item = source.Follow(item)
		var err error
		if item.Kind == yaml.ScalarNode {
			err = r.addMembers(l, item)
		} else {
			err = r.each(item, func(key string, value *yaml.Node) error {
				if key == "node" {
					return r.addMembers(l, value)
				}
				return r.flatten(l.values, "interfaces."+key, value, 1)
			})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// addMembers takes nodes' names, alone or joined by dashes.
func (r *netlabReader) addMembers(l *netlabLink, names ...*yaml.Node) error {
	for _, n := range names {
		if err := r.visit(n); err != nil {
			return err
		}
		text, err := r.Scalar(source.Follow(n), "a link's node")
		if err != nil {
			return err
		}
		for rest := text; rest != ""; {
			name := r.longestName(rest)
			if name == "" {
				return r.At(n).Errorf("%q is not among the nodes; add it there", rest)
			}
			l.members = append(l.members, name)
			rest = strings.TrimLeft(rest[len(name):], " -")
		}
	}
	return nil
}

// longestName returns the longest node's name that text has before a dash or its end.
func (r *netlabReader) longestName(text string) string {
	for text != "" && !r.isDeclared(text) {
		text = strings.TrimSpace(text[:max(strings.LastIndexByte(text, '-'), 0)])
	}
	return text
}

// flatten keeps values under keys such as "ospf.cost", down to depth levels.
func (r *netlabReader) flatten(into Attributes, key string, n *yaml.Node, depth int) error {
	if n.Kind != yaml.MappingNode || depth == 0 {
		into.set(key, n.Value)
		return nil
	}
	return r.each(n, func(inner string, value *yaml.Node) error { return r.flatten(into, key+"."+inner, value, depth-1) })
}

// join links two members to each other, and more to a switch.
func (r *netlabReader) join(l netlabLink) error {
	switch len(l.members) {
	case 1:
		r.Note("ignored links that do not join two nodes", l.members[0])
		return nil
	case 2:
		return r.addLink(Link{Ends: [2]string(l.members), Attributes: l.values})
	}
	r.lans++
	lan := fmt.Sprintf("lan.%d", r.lans) // no declared name has a dot
	r.Note("added a switch for each link of more than two nodes", lan)
	if err := r.addNode(Node{ID: lan, Switch: true}); err != nil {
		return err
	}
	for _, member := range l.members {
		if err := r.addLink(Link{Ends: [2]string{member, lan}, Attributes: l.values}); err != nil {
			return err
		}
	}
	return nil
}
