package topo

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// The keys of each mapping in the file.
var (
	topologyKeys = []string{"name", "cost-unit", "ipv6", "routing", "nodes", "links"}
	linkKeys     = slices.Concat([]string{"ends"}, settingKeys, []string{"subnet"})
)

const linkForms = `"A B 2" or {ends: [A, B], cost: 2}`

// yamlReader fills in a topology from our own format. It checks each value by
// itself; the rules that span values are Topology.check's.
type yamlReader struct {
	document
	topology     Topology
	commandBytes int // read so far, with aliases expanded
}

func readYAML(src *source) (*Topology, error) {
	r := yamlReader{
		document: document{source: src},
		topology: *newTopology(src.name),
	}
	root, err := r.root()
	if err != nil {
		return nil, err
	}
	if root != nil {
		err = r.readTopology(root)
	}
	return &r.topology, err
}

func (r *yamlReader) readTopology(n *yaml.Node) error {
	entries, err := r.fields(n, topologyKeys, `a topology: "links:" and then lines such as "- A B 2"`)
	if err != nil {
		return err
	}
	for _, e := range entries {
		switch e.key.Value {
		case "name":
			err = r.value(e, func(_, text string) error {
				r.topology.Name = text
				return checkName("lab", text)
			})
		case "cost-unit":
			err = r.value(e, r.topology.set)
		case "ipv6":
			r.topology.ipv6At = new(r.at(e.value))
			err = r.value(e, func(key, text string) (err error) {
				r.topology.IPv6, err = readValue(key, text, parseBool, func(bool) error { return nil })
				return err
			})
		case "routing":
			err = r.readRouting(e.value)
		case "nodes":
			err = r.readNodes(e.value)
		case "links":
			err = r.readLinks(e.value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// value hands an entry's text to use, and places its error at the value.
func (r *yamlReader) value(e entry, use func(key, text string) error) error {
	text, err := r.scalar(e.value, e.key.Value)
	if err != nil {
		return err
	}
	if err := use(e.key.Value, text); err != nil {
		return r.at(e.value).wrap(err)
	}
	return nil
}

func (r *yamlReader) readRouting(n *yaml.Node) error {
	entries, err := r.fields(n, routingKeys, "routing settings, such as {protocol: babel, interval: 1s}")
	if err != nil {
		return err
	}
	places := map[string]*position{}
	for _, e := range entries {
		if err := r.value(e, r.topology.set); err != nil {
			return err
		}
		places[e.key.Value] = new(r.at(e.value))
	}
	if key, err := r.topology.Routing.check(); err != nil {
		return places[key].wrap(err)
	}
	r.topology.infinityAt = places["infinity"]
	return nil
}

func (r *yamlReader) readLinks(n *yaml.Node) error {
	if n.Kind != yaml.SequenceNode && !isNull(n) {
		return r.at(n).errorf(`expected a list of links; start each with a dash and a space, as in "- A B 2"`)
	}
	if len(n.Content) > maxLinks {
		return r.at(n.Content[maxLinks]).wrap(errTooManyLinks)
	}
	for _, item := range n.Content {
		link := Link{origin: &linkOrigin{link: r.at(item)}}
		read := r.readLongLink
		if follow(item).Kind == yaml.ScalarNode {
			read = r.readShortLink
		}
		if err := read(&link, follow(item)); err != nil {
			return err
		}
		r.topology.Links = append(r.topology.Links, link)
	}
	return nil
}

// readShortLink reads "A B" or "A B 2".
func (r *yamlReader) readShortLink(link *Link, n *yaml.Node) error {
	text, err := r.scalar(n, "a link")
	if err != nil {
		return err
	}
	words := strings.Fields(text)
	switch {
	case len(words) < 2:
		return r.at(n).errorf("link %q needs two ends; write %s", text, linkForms)
	case len(words) > 3:
		return r.atWord(n, words[:4]).errorf("unexpected %q after a link's ends and cost; write %s", words[3], linkForms)
	}
	for i, key := range endKeys {
		link.Ends[i] = words[i]
		link.origin.parts = append(link.origin.parts, linkPart{key, r.atWord(n, words[:i+1])})
	}
	if len(words) == 3 {
		at := r.atWord(n, words)
		link.origin.parts = append(link.origin.parts, linkPart{"cost", at})
		if err := link.set("cost", words[2]); err != nil {
			return at.wrap(err)
		}
	}
	return nil
}

// readLongLink reads {ends: [A, B], cost: 2}.
func (r *yamlReader) readLongLink(link *Link, n *yaml.Node) error {
	entries, err := r.fields(n, linkKeys, "a link: "+linkForms)
	if err != nil {
		return err
	}
	var ends *yaml.Node
	for _, e := range entries {
		if e.key.Value == "ends" {
			ends = e.value
			continue
		}
		set := link.set
		if e.key.Value == "subnet" {
			set = func(key, text string) (err error) {
				link.Subnet, err = readValue(key, text, parseSubnet, checkSubnet)
				return err
			}
		}
		if err := r.value(e, set); err != nil {
			return err
		}
		link.origin.parts = append(link.origin.parts, linkPart{e.key.Value, r.at(e.value)})
	}
	if ends == nil {
		return r.at(n).errorf(`the link has no ends; add "ends: [A, B]"`)
	}
	if ends.Kind != yaml.SequenceNode || len(ends.Content) != len(link.Ends) {
		return r.at(ends).errorf("ends must be a list of two nodes, such as [A, B]")
	}
	for i, end := range ends.Content {
		if link.Ends[i], err = r.scalar(follow(end), "a node's name"); err != nil {
			return err
		}
		link.origin.parts = append(link.origin.parts, linkPart{endKeys[i], r.at(end)})
	}
	return nil
}
