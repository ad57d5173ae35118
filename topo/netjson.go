package topo

import (
	"bytes"
	"encoding/json"
	"errors"
	"strconv"
	"strings"
)

var (
	jsonPattern    = pattern(`^(?:\s*//.*\n)*\s*\{\s*"(?s:.*)(?:"(?:id|source)"\s*:|"Network(?:Graph|Collection)")`)
	ownJSONPattern = pattern(`"(?:ends|cost-unit|routing)"\s*:`)
)

// isJSON leaves our own format to the YAML reader, however it is written.
func isJSON(src *source) bool {
	return jsonPattern().MatchString(src.text) && !ownJSONPattern().MatchString(src.text)
}

// jsonReader reads NetJSON, and the nodes and links of mesh maps and NetworkX.
type jsonReader struct {
	*foreign
	decoder *json.Decoder
}

func readJSON(f *foreign) error {
	// The streaming decoder does not place syntax errors.
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(f.source.text), new(struct{}))); ok {
		return f.source.at(max(int(syntax.Offset)-1, 0)).errorf("invalid JSON (%w); check the commas, quotes and brackets", syntax)
	}
	r := jsonReader{f, json.NewDecoder(strings.NewReader(f.source.text))}
	graph, err := r.graph(0)
	if err != nil {
		return err
	}
	for i := range f.links {
		f.links[i].directed = graph["type"] != "" || graph["directed"] == "true"
	}
	for _, n := range f.nodes {
		if graph["type"] == "" && n.first("latitude", "lat") == "" && n.first("x") != "" { // mesh maps
			n.attributes["latitude"], n.attributes["longitude"] = n.first("x"), n.first("y")
			f.note("took x as latitude and y as longitude", "")
		}
	}
	return nil
}

// offset is where the next value starts.
func (r jsonReader) offset() int {
	return len(r.source.text) - len(strings.TrimLeft(r.source.text[r.decoder.InputOffset():], " \t\n,:"))
}

// within reads an object or a list, calling next while there is more in it.
func (r jsonReader) within(opening json.Delim, want string, next func() error) error {
	offset := r.offset()
	if token, _ := r.decoder.Token(); token != opening {
		return r.source.at(offset).errorf("expected %s", want)
	}
	for r.decoder.More() {
		if err := next(); err != nil {
			return err
		}
	}
	_, err := r.decoder.Token()
	return err
}

func (r jsonReader) graph(depth int) (attributes, error) {
	values := attributes{}
	return values, r.within('{', "a graph with nodes and links", func() error {
		token, _ := r.decoder.Token()
		switch key, _ := token.(string); {
		case key == "nodes":
			return r.items(func(a attributes, offset int) error {
				if a.first("id") == "" { // links then count nodes from 0
					a["id"] = strconv.Itoa(len(r.nodes))
				}
				return r.addNode(foreignNode{a.first("id"), a, offset})
			})
		case key == "links" || key == "edges":
			return r.items(func(a attributes, offset int) error {
				return r.addLink(foreignLink{ends: [2]string{a.first("source"), a.first("target")}, attributes: a, offset: offset})
			})
		case key == "collection" && depth == 0:
			return r.within('[', "a list of graphs", func() error {
				_, err := r.graph(1)
				r.note("merged the graphs of a collection", "")
				return err
			})
		default:
			return r.value(key, values, 0)
		}
	})
}

func (r jsonReader) items(add func(attributes, int) error) error {
	return r.within('[', "a list of objects", func() error {
		offset, values := r.offset(), attributes{}
		if err := r.object(values, 2); err != nil {
			return err
		}
		return add(values, offset)
	})
}

func (r jsonReader) object(into attributes, depth int) error {
	return r.within('{', `an object, such as {"id": "A"}`, func() error {
		token, _ := r.decoder.Token()
		key, _ := token.(string)
		return r.value(strings.ToLower(key), into, depth)
	})
}

// value keeps a plain value as text, so that 1 and "1" are one id. It looks
// depth levels into properties and locations.
func (r jsonReader) value(key string, into attributes, depth int) error {
	if depth > 0 && (key == "properties" || key == "location") && strings.HasPrefix(r.source.text[r.offset():], "{") {
		inner := attributes{}
		err := r.object(inner, depth-1)
		for key, value := range inner {
			if into[key] == "" {
				into[key] = value
			}
		}
		return err
	}
	var raw json.RawMessage
	if err := r.decoder.Decode(&raw); err != nil {
		return err
	}
	text := string(raw)
	_ = json.Unmarshal(raw, &text) // only a string needs it
	if !bytes.ContainsAny(raw[:1], "{[n") {
		into.set(key, text)
	}
	return nil
}
