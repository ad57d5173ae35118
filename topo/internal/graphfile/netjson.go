package graphfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"strconv"
	"strings"

	"emu/topo/internal/source"
)

var (
	jsonPattern    = source.Pattern(`^(?:\s*//.*\n)*\s*\{\s*"(?s:.*)(?:"(?:id|source)"\s*:|"Network(?:Graph|Collection)")`)
	ownJSONPattern = source.Pattern(`"(?:ends|cost-unit|routing)"\s*:`)
)

// isJSON leaves our own format to the YAML reader, however it is written.
func isJSON(file *source.File) bool {
	return jsonPattern().MatchString(file.Text) && !ownJSONPattern().MatchString(file.Text)
}

// jsonReader reads NetJSON, and the nodes and links of mesh maps and NetworkX.
type jsonReader struct {
	*Graph
	decoder *json.Decoder
}

func readJSON(g *Graph) error {
	// The streaming decoder does not place syntax errors.
	err := json.Unmarshal([]byte(g.File.Text), new(struct{}))
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return g.File.At(max(int(syntax.Offset)-1, 0)).Errorf("invalid JSON (%w); check the commas, quotes and brackets", syntax)
	}
	r := jsonReader{Graph: g, decoder: json.NewDecoder(strings.NewReader(g.File.Text))}
	graph, err := r.graph(0)
	if err != nil {
		return err
	}
	isNetJSON := graph["type"] != ""
	setDirected(g.Links, isNetJSON || graph["directed"] == "true")
	for _, n := range g.Nodes {
		if !isNetJSON && n.First("latitude", "lat") == "" && n.First("x") != "" { // as in mesh maps
			n.Attributes["latitude"] = n.First("x")
			n.Attributes["longitude"] = n.First("y")
			g.Note("took x as latitude and y as longitude", "")
		}
	}
	return nil
}

// offset is where the next value starts.
func (r jsonReader) offset() int {
	return len(r.File.Text) - len(strings.TrimLeft(r.File.Text[r.decoder.InputOffset():], " \t\n,:"))
}

// within reads an object or a list, calling next while there is more in it.
func (r jsonReader) within(opening json.Delim, want string, next func() error) error {
	offset := r.offset()
	token, _ := r.decoder.Token() // readJSON has checked the syntax
	if token != opening {
		return r.File.At(offset).Errorf("expected %s", want)
	}
	for r.decoder.More() {
		if err := next(); err != nil {
			return err
		}
	}
	_, err := r.decoder.Token()
	return err
}

// key reads the next key of an object.
func (r jsonReader) key() string {
	token, _ := r.decoder.Token() // readJSON has checked the syntax
	key, _ := token.(string)
	return key
}

// graph reads a graph's nodes and links, and returns its plain values.
func (r jsonReader) graph(depth int) (Attributes, error) {
	values := Attributes{}
	err := r.within('{', "a graph with nodes and links", func() error {
		key := r.key()
		switch {
		case key == "nodes":
			return r.items(r.node)
		case key == "links" || key == "edges":
			return r.items(r.link)
		case key == "collection" && depth == 0:
			return r.within('[', "a list of graphs", func() error {
				_, err := r.graph(1)
				r.Note("merged the graphs of a collection", "")
				return err
			})
		}
		return r.value(key, values, 0)
	})
	return values, err
}

func (r jsonReader) node(values Attributes, offset int) error {
	if values.First("id") == "" { // links then count nodes from 0
		values["id"] = strconv.Itoa(len(r.Nodes))
	}
	return r.addNode(Node{ID: values.First("id"), Attributes: values, Offset: offset})
}

func (r jsonReader) link(values Attributes, offset int) error {
	return r.addLink(Link{Ends: values.ends(), Attributes: values, Offset: offset})
}

func (r jsonReader) items(add func(Attributes, int) error) error {
	return r.within('[', "a list of objects", func() error {
		offset, values := r.offset(), Attributes{}
		if err := r.object(values, 2); err != nil {
			return err
		}
		return add(values, offset)
	})
}

func (r jsonReader) object(into Attributes, depth int) error {
	return r.within('{', `an object, such as {"id": "A"}`, func() error {
		key := r.key()
		return r.value(strings.ToLower(key), into, depth)
	})
}

// value keeps a plain value as text, so that 1 and "1" are one id. It looks
// depth levels into properties and locations.
func (r jsonReader) value(key string, into Attributes, depth int) error {
	if depth > 0 && (key == "properties" || key == "location") && strings.HasPrefix(r.File.Text[r.offset():], "{") {
		inner := Attributes{}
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
