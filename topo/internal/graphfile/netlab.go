package graphfile

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"emu/topo/internal/source"
)

var (
	netlabNodesPattern = source.Pattern(`(?m)^(?:nodes|groups)\s*:`)
	netlabKeyPattern   = source.Pattern(`(?m)^(?:provider|module|plugin|addressing|groups|defaults\.[\w.]+)\s*:|(?:^[\s-]*|[{,]\s*)(?:[\w-]+\.)?device\s*:`)
	// ownLinksPattern finds a link as our own format writes it.
	ownLinksPattern = source.Pattern(`\bends\s*:|(?m:^links\s*:)(?:\s|#.*\n)*[-\[]\s*[\w.-]+ +\w`)
)

// resemblesNetlab looks for netlab's keys, or for nothing but nodes and links in its spelling.
func resemblesNetlab(file *source.File) bool {
	text := opening(file)
	if !netlabNodesPattern().MatchString(text) || ownLinksPattern().MatchString(text) {
		return false
	}
	if netlabKeyPattern().MatchString(text) {
		return true
	}
	g := &Graph{File: file}
	return readNetlab(g) == nil && len(g.Links) > 0 &&
		!slices.ContainsFunc(g.notes, func(n note) bool { return n.text == ignoredSettings || n.text == ignoredNodeSettings })
}

// netlabReader takes a lab's nodes and links, and nothing that could be run.
type netlabReader struct {
	yamlGraph
	// declared has each node's place in the graph.
	declared map[string]int
	lans     int
	// visited counts links and members, with aliases expanded.
	visited int
}

func readNetlab(g *Graph) error {
	r := netlabReader{yamlGraph: newYAMLGraph(g), declared: map[string]int{}}
	g.Named = true
	root, err := r.Root()
	if err != nil || root == nil {
		return err
	}
	var groups, links []*yaml.Node
	err = r.each(root, func(key string, value *yaml.Node) error {
		switch key {
		case "name":
			g.Name = value.Value + ".yml"
		case "nodes":
			return r.nodes(value)
		case "groups":
			groups = append(groups, value)
		case "links":
			links = append(links, value)
		case "vlans", "vrfs":
			g.Note("made plain links of those in VLANs and VRFs", "")
			return r.eachField(value, "links", func(list *yaml.Node) error {
				links = append(links, list)
				return nil
			})
		default:
			g.Note(ignoredSettings, key)
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, n := range groups {
		if err := r.eachField(n, "members", r.members(n)); err != nil {
			return err
		}
	}
	g.Note("made every node but the bridges a router", "")
	for _, n := range links {
		if err := r.links(n, Attributes{}, 0); err != nil {
			return err
		}
	}
	return nil
}

// eachField visits the value of one key in each of the mappings under n.
func (r *netlabReader) eachField(n *yaml.Node, field string, visit func(*yaml.Node) error) error {
	return r.each(n, func(name string, settings *yaml.Node) error {
		if strings.HasSuffix(name, "."+field) {
			return visit(settings)
		}
		if settings.Kind != yaml.MappingNode {
			return nil
		}
		return r.each(settings, func(key string, value *yaml.Node) error {
			if key != field {
				return nil
			}
			return visit(value)
		})
	})
}

// members returns a function that declares a group's members, if the lab has
// groups make their nodes. A member may also be another group.
func (r *netlabReader) members(groups *yaml.Node) func(*yaml.Node) error {
	creates := strings.Contains(r.Graph.File.Text, "_auto_create")
	isGroup := map[string]bool{}
	for pair := range slices.Chunk(groups.Content, 2) {
		isGroup[pair[0].Value] = true
	}
	return func(list *yaml.Node) error {
		for _, member := range list.Content {
			if err := r.visit(member); err != nil {
				return err
			}
			if name := source.Follow(member).Value; creates && !isGroup[name] && !r.isDeclared(name) {
				if err := r.declare(member, Node{ID: name}); err != nil {
					return err
				}
			}
		}
		return nil
	}
}

func (r *netlabReader) visit(n *yaml.Node) error {
	r.visited++
	if r.visited > source.MaxValues {
		return r.At(n).Errorf("aliases expand to more than %d values; use fewer", source.MaxValues)
	}
	return nil
}

func (r *netlabReader) isDeclared(name string) bool {
	_, found := r.declared[name]
	return found
}

func (r *netlabReader) declare(at *yaml.Node, n Node) error {
	if n.ID == "" {
		return r.At(at).Errorf("the node has no name; give it one")
	}
	r.declared[n.ID] = len(r.Nodes)
	return r.addNode(n)
}

// nodes reads a mapping of names to settings, or a list of names or of settings.
func (r *netlabReader) nodes(n *yaml.Node) error {
	if n.Kind != yaml.SequenceNode {
		return r.each(n, r.node)
	}
	for _, item := range n.Content {
		item = source.Follow(item)
		if err := r.node(item.Value, item); err != nil {
			return err
		}
	}
	return nil
}

func (r *netlabReader) node(key string, settings *yaml.Node) error {
	name, dottedKey, _ := strings.Cut(key, ".") // as in "r1.device: frr"
	node := Node{ID: name}
	set := func(key string, value *yaml.Node) error {
		switch {
		case key == "name" && name == "":
			node.ID = value.Value
		case key == "role" && value.Value == "bridge":
			node.Switch = true
		default:
			r.Note(ignoredNodeSettings, key)
		}
		return nil
	}
	var err error
	if dottedKey != "" {
		err = set(dottedKey, settings)
	} else if settings.Kind == yaml.MappingNode {
		err = r.each(settings, set)
	}
	if err != nil {
		return err
	}
	index, declared := r.declared[node.ID]
	if !declared {
		return r.declare(settings, node)
	}
	if node.Switch {
		r.Nodes[index].Switch = true
	}
	return nil
}
