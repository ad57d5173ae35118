package topo

import (
	"slices"

	"go.yaml.in/yaml/v3"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

// The keys of each mapping in the file.
var (
	topologyKeys = []string{"name", "cost-unit", "ipv6", "routing", "nodes", "links"}
	linkKeys     = slices.Concat([]string{"ends"}, settingKeys, []string{"subnet"})
)

// yamlReader fills in a topology from our own format. It checks each value by
// itself; the rules that span values are Topology.check's.
type yamlReader struct {
	source.Document
	topology     Topology
	commandBytes int // read so far, with aliases expanded
}

func readYAML(file *source.File) (*Topology, error) {
	r := yamlReader{
		Document: source.Document{File: file},
		topology: *newTopology(file.Name),
	}
	root, err := r.Root()
	if err != nil {
		return nil, err
	}
	if root != nil {
		err = r.readTopology(root)
	}
	return &r.topology, err
}

func (r *yamlReader) readTopology(n *yaml.Node) error {
	entries, err := r.Fields(n, topologyKeys, `a topology: "links:" and then lines such as "- A B 2"`)
	if err != nil {
		return err
	}
	for _, e := range entries {
		switch e.Key.Value {
		case "name":
			err = r.value(e, func(_, text string) error {
				r.topology.Name = text
				return source.CheckName("lab", text)
			})
		case "cost-unit":
			err = r.value(e, r.topology.set)
		case "ipv6":
			r.topology.ipv6At = new(r.At(e.Value))
			err = r.value(e, func(key, text string) (err error) {
				r.topology.IPv6, err = unit.Read(key, text, unit.ParseBool, nil)
				return err
			})
		case "routing":
			err = r.readRouting(e.Value)
		case "nodes":
			err = r.readNodes(e.Value)
		case "links":
			err = r.readLinks(e.Value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// value hands an entry's text to use, and places its error at the value.
func (r *yamlReader) value(e source.Entry, use func(key, text string) error) error {
	text, err := r.Scalar(e.Value, e.Key.Value)
	if err != nil {
		return err
	}
	if err := use(e.Key.Value, text); err != nil {
		return r.At(e.Value).Wrap(err)
	}
	return nil
}

func (r *yamlReader) readRouting(n *yaml.Node) error {
	entries, err := r.Fields(n, routingKeys, "routing settings, such as {protocol: babel, interval: 1s}")
	if err != nil {
		return err
	}
	places := map[string]*source.Position{}
	for _, e := range entries {
		if err := r.value(e, r.topology.set); err != nil {
			return err
		}
		places[e.Key.Value] = new(r.At(e.Value))
	}
	if key, err := r.topology.Routing.check(); err != nil {
		return places[key].Wrap(err)
	}
	r.topology.infinityAt = places["infinity"]
	return nil
}
