package topo

import (
	"errors"
	"io"
	"slices"
	"sort"
	"strings"

	"go.yaml.in/yaml/v3"
)

// document gives strict, bounded access to the nodes of a YAML file. It knows
// nothing of topologies.
type document struct {
	source  *source
	entries int // mapping entries visited so far
}

// entry is a key of a mapping and its value, with aliases followed.
type entry struct{ key, value *yaml.Node }

// root parses the file, which must hold at most one document. It returns nil
// if there is none.
func (d *document) root() (*yaml.Node, error) {
	values := 0
	for i, c := range []byte(d.source.text) {
		if strings.IndexByte(",:[{-?", c) >= 0 {
			if values++; values > maxValues {
				return nil, d.source.at(i).errorf("the file has more than %d separators; split the topology", maxValues)
			}
		}
	}
	docs, err := d.parse()
	switch {
	case err != nil:
		return nil, err
	case len(docs) == 0:
		return nil, nil
	case len(docs) > 1:
		return nil, d.at(docs[1]).errorf("a second YAML document starts here; keep one topology in a file")
	}
	return docs[0].Content[0], nil
}

var indentPattern = pattern(`(?m)^[ \t-]+`)

// parse forgives the tabs that YAML forbids, and replaces as few as it can,
// since a tab inside a command has a meaning. One space for each keeps every
// column in place.
func (d *document) parse() ([]*yaml.Node, error) {
	text := d.source.text
	docs, err := firstDocuments(text)
	if err == nil {
		return docs, nil
	}
	if tab, mixed := indentingTab(text); mixed {
		return nil, d.tabError(tab)
	}
	untab := func(s string) string { return strings.ReplaceAll(s, "\t", " ") }
	for _, next := range []string{indentPattern().ReplaceAllStringFunc(text, untab), untab(text)} {
		if next == text {
			continue
		}
		text = next
		if docs, err = firstDocuments(text); err == nil {
			return docs, nil
		}
	}
	return nil, d.syntaxError(text, err)
}

// firstDocuments returns up to two documents, passing over blank ones.
func firstDocuments(text string) ([]*yaml.Node, error) {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	var docs []*yaml.Node
	for len(docs) < 2 {
		doc := new(yaml.Node)
		if err := decoder.Decode(doc); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if len(doc.Content) > 0 && !isBlank(doc.Content[0]) {
			docs = append(docs, doc)
		}
	}
	return docs, nil
}

// indentingTab returns the offset of the first tab that indents a line, or -1,
// and whether the nesting depends on a tab's width because other lines start
// with a space.
func indentingTab(text string) (tab int, mixed bool) {
	tab = -1
	offset, spaces := 0, false
	for line := range strings.Lines(text) {
		content := strings.TrimLeft(line, " \t")
		if indent := line[:len(line)-len(content)]; indent != "" && !strings.HasPrefix(content, "#") {
			spaces = spaces || indent[0] == ' '
			if i := strings.IndexByte(indent, '\t'); i >= 0 && tab < 0 {
				tab = offset + i
			}
		}
		offset += len(line)
	}
	return tab, spaces && tab >= 0
}

func (d *document) tabError(offset int) error {
	return d.source.at(offset).errorf("a tab makes the indentation unclear; indent with spaces")
}

var (
	syntaxPrefix  = pattern(`^yaml: (line \d+: )?`)
	anchorPattern = pattern(`^unknown anchor '(.*)' referenced$`)
)

// syntaxError places a complaint of the YAML library. The library gives no
// column, and its line is often that of the enclosing block, so this bisects for
// the line that first draws the same complaint, and points at its first word.
func (d *document) syntaxError(text string, err error) error {
	line := 1 + sort.Search(strings.Count(text, "\n")-1, func(i int) bool {
		_, again := firstDocuments(text[:d.source.offset(i+2, 1)])
		return again != nil && again.Error() == err.Error()
	})
	start := d.source.offset(line, 1)
	if d.source.text[start] == '\t' && strings.Contains(err.Error(), "did not find expected") {
		return d.tabError(start)
	}
	at := d.source.at(len(text) - len(strings.TrimLeft(text[start:], " ")))
	if strings.HasPrefix(text[start:], "```") {
		return at.errorf("a Markdown fence is not part of the topology; remove the lines of ```")
	}
	problem := syntaxPrefix().ReplaceAllString(err.Error(), "")
	if anchor := anchorPattern().FindStringSubmatch(problem); anchor != nil {
		at.words = []string{"*" + anchor[1]}
		return at.errorf("alias *%s has no anchor; put &%[1]s on an earlier value", anchor[1])
	}
	return at.errorf("invalid YAML (%s); check this line's indentation, brackets and quotes", problem)
}

func (d *document) at(n *yaml.Node) position {
	return position{source: d.source, line: n.Line, column: n.Column}
}

// atWord returns the position of the last of words, which begin the scalar n.
func (d *document) atWord(n *yaml.Node, words []string) position {
	p := d.at(n)
	p.words = words
	if n.Anchor != "" {
		p.words = append([]string{n.Anchor}, words...)
	}
	return p
}

func follow(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// isBlank reports whether nothing at all was written.
func isBlank(n *yaml.Node) bool { return isNull(n) && n.Value == "" }

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

// scalar returns a value as it was written, whatever type YAML gives it.
func (d *document) scalar(n *yaml.Node, what string) (string, error) {
	switch {
	case n.Kind != yaml.ScalarNode:
		return "", d.at(n).errorf("%s must be a single value, not a list or a mapping", what)
	case isBlank(n):
		return "", d.at(n).errorf("%s has no value; give one or remove it", what)
	case len(n.Value) > maxValueLength:
		return "", d.at(n).errorf("%s is over the limit of %d bytes; shorten it", what, maxValueLength)
	}
	return n.Value, nil
}

// fields returns the entries of a mapping whose keys must be among known. A
// null counts as an empty mapping; want describes the mapping for other values.
func (d *document) fields(n *yaml.Node, known []string, want string) ([]entry, error) {
	if isNull(n) {
		return nil, nil
	}
	if n.Kind != yaml.MappingNode {
		return nil, d.at(n).errorf("expected %s", want)
	}
	entries, err := d.mapping(n, 0)
	if err != nil {
		return nil, err
	}
	for _, e := range entries {
		key := e.key.Value
		if slices.Contains(known, key) {
			continue
		}
		// Within braces, "cost: 2,5" is cost 2 and a key 5.
		if isBlank(e.value) && key != "" && '0' <= key[0] && key[0] <= '9' {
			return nil, d.at(e.key).errorf("a comma cuts %q off the value before it; write numbers as 1.5 or 1500", key)
		}
		if name, value, ok := strings.Cut(key, ":"); ok && slices.Contains(known, name) {
			return nil, d.at(e.key).errorf("%q needs a space after the colon; write %q", key, name+": "+value)
		}
		return nil, d.at(e.key).wrap(unknownKey(key, known))
	}
	return entries, nil
}

// mapping returns a mapping's own entries, then those that "<<" merges in and
// nothing before has set.
func (d *document) mapping(n *yaml.Node, depth int) ([]entry, error) {
	if depth > maxMergeDepth {
		return nil, d.at(n).errorf("merges nest more than %d deep, or in a circle; write the keys out", maxMergeDepth)
	}
	if d.entries += 1 + len(n.Content)/2; d.entries > maxEntries {
		return nil, d.at(n).errorf("aliases expand to more than %d keys; use fewer merges", maxEntries)
	}
	var entries []entry
	var merges []*yaml.Node
	seen := map[string]*yaml.Node{}
	for pair := range slices.Chunk(n.Content, 2) {
		e := entry{follow(pair[0]), follow(pair[1])}
		key, err := d.scalar(e.key, "a key")
		if err != nil {
			return nil, err
		}
		if first := seen[key]; first != nil {
			return nil, d.at(pair[0]).errorf("%q is already given on line %d; remove one of the two", key, first.Line)
		}
		seen[key] = pair[0]
		switch {
		case e.key.Tag != "!!merge":
			entries = append(entries, e)
		case e.value.Kind == yaml.SequenceNode:
			merges = e.value.Content
		default:
			merges = pair[1:]
		}
	}
	for _, m := range merges {
		if follow(m).Kind != yaml.MappingNode {
			return nil, d.at(m).errorf(`"<<" merges only mappings; point it at one such as &slow {delay: 20ms}`)
		}
		merged, err := d.mapping(follow(m), depth+1)
		if err != nil {
			return nil, err
		}
		for _, e := range merged {
			if seen[e.key.Value] == nil {
				seen[e.key.Value] = e.key
				entries = append(entries, e)
			}
		}
	}
	return entries, nil
}
