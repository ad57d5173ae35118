package source

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Document gives strict, bounded access to the nodes of a YAML file. It knows
// nothing of topologies.
type Document struct {
	File    *File
	entries int // mapping entries visited so far
}

// Entry is a key of a mapping and its value, with aliases followed.
type Entry struct{ Key, Value *yaml.Node }

// At returns the position where n starts.
func (d *Document) At(n *yaml.Node) Position {
	return Position{File: d.File, Line: n.Line, Column: n.Column}
}

// AtWord returns the position of the last of words, which begin the scalar n.
func (d *Document) AtWord(n *yaml.Node, words []string) Position {
	p := d.At(n)
	p.words = words
	if n.Anchor != "" {
		p.words = append([]string{n.Anchor}, words...)
	}
	return p
}

// Follow returns the node that an alias stands for, and any other node itself.
func Follow(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// isBlank reports whether nothing at all was written.
func isBlank(n *yaml.Node) bool { return IsNull(n) && n.Value == "" }

// IsNull reports whether n is blank, "null" or "~".
func IsNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

// Items returns the items of a list, or n alone if it is no list.
func Items(n *yaml.Node) []*yaml.Node {
	if n.Kind == yaml.SequenceNode {
		return n.Content
	}
	return []*yaml.Node{n}
}

// Scalar returns a value as it was written, whatever type YAML gives it.
func (d *Document) Scalar(n *yaml.Node, what string) (string, error) {
	switch {
	case n.Kind != yaml.ScalarNode:
		return "", d.At(n).Errorf("%s must be a single value, not a list or a mapping", what)
	case isBlank(n):
		return "", d.At(n).Errorf("%s has no value; give one or remove it", what)
	case len(n.Value) > MaxValueLength:
		return "", d.At(n).Errorf("%s is over the limit of %d bytes; shorten it", what, MaxValueLength)
	}
	return n.Value, nil
}

// Fields returns the entries of a mapping whose keys must be among known. A
// null counts as an empty mapping; want describes the mapping for other values.
func (d *Document) Fields(n *yaml.Node, known []string, want string) ([]Entry, error) {
	if IsNull(n) {
		return nil, nil
	}
	if n.Kind != yaml.MappingNode {
		return nil, d.At(n).Errorf("expected %s", want)
	}
	entries, err := d.Mapping(n)
	if err != nil {
		return nil, err
	}
	for _, e := range entries {
		key := e.Key.Value
		if slices.Contains(known, key) {
			continue
		}
		// Within braces, "cost: 2,5" is cost 2 and a key 5.
		if isBlank(e.Value) && key != "" && '0' <= key[0] && key[0] <= '9' {
			return nil, d.At(e.Key).Errorf("a comma cuts %q off the value before it; write numbers as 1.5 or 1500", key)
		}
		if name, value, ok := strings.Cut(key, ":"); ok && slices.Contains(known, name) {
			return nil, d.At(e.Key).Errorf("%q needs a space after the colon; write %q", key, name+": "+value)
		}
		return nil, d.At(e.Key).Wrap(UnknownKey(key, known))
	}
	return entries, nil
}

// Mapping returns a mapping's own entries, then those that "<<" merges in and
// nothing before has set.
func (d *Document) Mapping(n *yaml.Node) ([]Entry, error) { return d.mapping(n, 0) }

// mapping is Mapping for a node that is depth merges away from the one asked for.
func (d *Document) mapping(n *yaml.Node, depth int) ([]Entry, error) {
	if depth > maxMergeDepth {
		return nil, d.At(n).Errorf("merges nest more than %d deep, or in a circle; write the keys out", maxMergeDepth)
	}
	d.entries += 1 + len(n.Content)/2
	if d.entries > maxEntries {
		return nil, d.At(n).Errorf("aliases expand to more than %d keys; use fewer merges", maxEntries)
	}
	var entries []Entry
	var merges []*yaml.Node
	seen := map[string]*yaml.Node{}
	for pair := range slices.Chunk(n.Content, 2) {
		e := Entry{Key: Follow(pair[0]), Value: Follow(pair[1])}
		key, err := d.Scalar(e.Key, "a key")
		if err != nil {
			return nil, err
		}
		if first := seen[key]; first != nil {
			return nil, d.At(pair[0]).Errorf("%q is already given on line %d; remove one of the two", key, first.Line)
		}
		seen[key] = pair[0]
		switch {
		case e.Key.Tag != "!!merge":
			entries = append(entries, e)
		case e.Value.Kind == yaml.SequenceNode:
			merges = e.Value.Content
		default:
			merges = pair[1:]
		}
	}
	for _, m := range merges {
		if Follow(m).Kind != yaml.MappingNode {
			return nil, d.At(m).Errorf(`"<<" merges only mappings; point it at one such as &slow {delay: 20ms}`)
		}
		merged, err := d.mapping(Follow(m), depth+1)
		if err != nil {
			return nil, err
		}
		for _, e := range merged {
			if seen[e.Key.Value] == nil {
				seen[e.Key.Value] = e.Key
				entries = append(entries, e)
			}
		}
	}
	return entries, nil
}
