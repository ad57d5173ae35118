package topo

import (
	"html"
	"strings"
)

var gmlPattern = pattern(`^(?:\s*(?:#|(?i:creator|version)\s).*\n)*\s*graph\s*\[`)

func isGML(src *source) bool { return gmlPattern().MatchString(src.text) }

// gmlReader reads lists of keys and values, where a value may be a list.
type gmlReader struct {
	*foreign
	offset int
}

func readGML(f *foreign) error {
	_, err := (&gmlReader{foreign: f}).list("", 0, 0)
	return err
}

// token returns a bracket, a word or a string with its quotes, or nothing at the end.
func (r *gmlReader) token() (token string, offset int, err error) {
	rest := strings.TrimLeft(r.source.text[r.offset:], " \t\n")
	for strings.HasPrefix(rest, "#") {
		_, rest, _ = strings.Cut(rest, "\n")
		rest = strings.TrimLeft(rest, " \t\n")
	}
	offset = len(r.source.text) - len(rest)
	size := max(strings.IndexAny(rest, " \t\n[]"), min(len(rest), 1))
	if strings.HasPrefix(rest, `"`) {
		if size = strings.IndexByte(rest[1:], '"') + 2; size == 1 {
			return "", 0, r.source.at(offset).errorf("the string does not end; close it with a quote")
		}
	}
	r.offset = offset + size
	return rest[:size], offset, nil
}

// list reads the list called name, which began at start, and returns its plain values.
func (r *gmlReader) list(name string, start, depth int) (attributes, error) {
	if depth > maxNesting {
		return nil, r.source.at(start).wrap(errTooDeep)
	}
	values, firstLink := attributes{}, len(r.links)
	for {
		key, offset, err := r.token()
		switch {
		case err != nil:
			return nil, err
		case key == "" && depth > 0:
			return nil, r.source.at(start).errorf("the list does not end; close it with ]")
		case key == "" || key == "]" && depth > 0:
			for i := firstLink; name == "graph" && i < len(r.links); i++ {
				r.links[i].directed = values["directed"] == "1"
			}
			return values, nil
		case strings.ContainsAny(key[:1], `[]"0123456789-`):
			return nil, r.source.at(offset).errorf("expected a key, not %q; check the quotes and brackets before it", word{text: key}.brief())
		}
		key = strings.ToLower(key)
		value, _, err := r.token()
		switch {
		case err != nil:
		case value == "" || value == "]":
			err = r.source.at(offset).errorf("%q has no value; give one", word{text: key}.brief())
		case value == "[":
			err = r.sublist(name, key, offset, depth+1)
		default:
			values.set(key, html.UnescapeString(strings.Trim(value, `"`)))
		}
		if err != nil {
			return nil, err
		}
	}
}

func (r *gmlReader) sublist(parent, name string, offset, depth int) error {
	values, err := r.list(name, offset, depth)
	switch {
	case err != nil || parent != "graph":
		return err
	case name == "node":
		return r.addNode(foreignNode{values.first("id"), values, offset})
	case name == "edge":
		return r.addLink(foreignLink{ends: [2]string{values.first("source"), values.first("target")}, attributes: values, offset: offset})
	}
	return nil
}
