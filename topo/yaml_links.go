package topo

import (
	"strings"

	"go.yaml.in/yaml/v3"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

const linkForms = `"A B 2" or {ends: [A, B], cost: 2}`

func (r *yamlReader) readLinks(n *yaml.Node) error {
	if n.Kind != yaml.SequenceNode && !source.IsNull(n) {
		return r.At(n).Errorf(`expected a list of links; start each with a dash and a space, as in "- A B 2"`)
	}
	if len(n.Content) > source.MaxLinks {
		return r.At(n.Content[source.MaxLinks]).Wrap(source.ErrTooManyLinks)
	}
	for _, item := range n.Content {
		link := Link{origin: &linkOrigin{link: r.At(item)}}
		read := r.readLongLink
		if source.Follow(item).Kind == yaml.ScalarNode {
			read = r.readShortLink
		}
		if err := read(&link, source.Follow(item)); err != nil {
			return err
		}
		r.topology.Links = append(r.topology.Links, link)
	}
	return nil
}

// readShortLink reads "A B" or "A B 2".
func (r *yamlReader) readShortLink(link *Link, n *yaml.Node) error {
	text, err := r.Scalar(n, "a link")
	if err != nil {
		return err
	}
	words := strings.Fields(text)
	switch {
	case len(words) < 2:
		return r.At(n).Errorf("link %q needs two ends; write %s", text, linkForms)
	case len(words) > 3:
		return r.AtWord(n, words[:4]).Errorf("unexpected %q after a link's ends and cost; write %s", words[3], linkForms)
	}
	for i, key := range endKeys {
		link.Ends[i] = words[i]
		link.origin.add(key, r.AtWord(n, words[:i+1]))
	}
	if len(words) == 3 {
		at := r.AtWord(n, words)
		link.origin.add("cost", at)
		if err := link.set("cost", words[2]); err != nil {
			return at.Wrap(err)
		}
	}
	return nil
}

// readLongLink reads {ends: [A, B], cost: 2}.
func (r *yamlReader) readLongLink(link *Link, n *yaml.Node) error {
	entries, err := r.Fields(n, linkKeys, "a link: "+linkForms)
	if err != nil {
		return err
	}
	var ends *yaml.Node
	for _, e := range entries {
		if e.Key.Value == "ends" {
			ends = e.Value
			continue
		}
		set := link.set
		if e.Key.Value == "subnet" {
			set = func(key, text string) (err error) {
				link.Subnet, err = unit.Read(key, text, parseSubnet, checkSubnet)
				return err
			}
		}
		if err := r.value(e, set); err != nil {
			return err
		}
		link.origin.add(e.Key.Value, r.At(e.Value))
	}
	if ends == nil {
		return r.At(n).Errorf(`the link has no ends; add "ends: [A, B]"`)
	}
	if ends.Kind != yaml.SequenceNode || len(ends.Content) != len(link.Ends) {
		return r.At(ends).Errorf("ends must be a list of two nodes, such as [A, B]")
	}
	for i, end := range ends.Content {
		link.Ends[i], err = r.Scalar(source.Follow(end), "a node's name")
		if err != nil {
			return err
		}
		link.origin.add(endKeys[i], r.At(end))
	}
	return nil
}
