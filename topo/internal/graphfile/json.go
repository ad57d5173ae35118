package graphfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"emu/topo/internal/source"
)

var (
	jsonPattern    = source.Pattern(`^(?:\s*//.*\n)*\s*\{\s*"(?s:.*)(?:"(?:id|source)"\s*:|"Network(?:Graph|Collection)")`)
	ownJSONPattern = source.Pattern(`"(?:ends|cost-unit|routing)"\s*:`)
	// graphKeyPattern finds a key of another tool's graph, and ownLinkPattern one of our links.
	graphKeyPattern = source.Pattern(`^\s*(?:\[\s*)?\{\s*"(?s:.*)\b(?:id|node_id|source|from|batadv|adjacency)"\s*:`)
	ownLinkPattern  = source.Pattern(`"ends"\s*:\s*\[|"links"\s*:\s*\[\s*"`)
	// nonNumberPattern finds strings, so as to pass over them, and what Python writes for a missing number.
	nonNumberPattern = source.Pattern(`"(?:[^"\\]|\\.)*"|NaN|-?Infinity`)
)

// isJSON leaves our own format to the YAML reader, however it is written.
func isJSON(file *source.File) bool {
	return jsonPattern().MatchString(file.Text) && !ownJSONPattern().MatchString(file.Text)
}

func resemblesJSON(file *source.File) bool {
	return graphKeyPattern().MatchString(opening(file)) && !ownLinkPattern().MatchString(opening(file))
}

// jsonReader reads NetJSON, and the nodes and links of mesh maps and NetworkX.
type jsonReader struct {
	*Graph
	decoder *json.Decoder
	// batman is the graph under "batadv" in a hopglass file, and adjacent has the
	// links under "adjacency". Both count nodes from 0, and may precede them.
	batman, adjacent *Graph
}

func readJSON(g *Graph) error {
	text, err := checkJSON(g.File)
	if err != nil {
		return err
	}
	r := jsonReader{Graph: g, decoder: json.NewDecoder(strings.NewReader(text)), batman: &Graph{File: g.File}, adjacent: &Graph{File: g.File}}
	if strings.HasPrefix(strings.TrimSpace(text), "[") {
		g.LinksOnly = true
		return r.items(r.link)
	}
	graph, err := r.graph(0)
	if err != nil {
		return err
	}
	isNetJSON := graph["type"] != ""
	directed := isNetJSON || graph["directed"] == "true"
	g.resolveEnds()
	setDirected(g.Links, directed)
	if !isNetJSON {
		g.placeMeshNodes(graph)
	}
	if err := g.addAdjacent(r.adjacent.Links, directed); err != nil {
		return err
	}
	return g.addBatman(r.batman)
}

// checkJSON returns the file's text as valid JSON with every value in its place.
// The streaming decoder does not place syntax errors.
func checkJSON(file *source.File) (string, error) {
	text := file.Text
	if strings.Contains(text, "NaN") || strings.Contains(text, "Infinity") {
		text = nonNumberPattern().ReplaceAllStringFunc(text, func(found string) string {
			if found[0] == '"' {
				return found
			}
			return `""` + strings.Repeat(" ", len(found)-len(`""`))
		})
	}
	err := json.Unmarshal([]byte(text), new(struct{}))
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return "", file.At(max(int(syntax.Offset)-1, 0)).Errorf("invalid JSON (%w); check the commas, quotes and brackets", syntax)
	}
	return text, nil
}

// nextIs reports whether the next value starts with that bracket.
func (r jsonReader) nextIs(bracket string) bool {
	return strings.HasPrefix(r.File.Text[r.offset():], bracket)
}

// offset is where the next value starts.
func (r jsonReader) offset() int {
	return len(r.File.Text) - len(strings.TrimLeft(r.File.Text[r.decoder.InputOffset():], " \t\n,:"))
}

// within reads an object or a list, calling next while there is more in it.
func (r jsonReader) within(opening json.Delim, want string, next func() error) error {
	offset := r.offset()
	token, _ := r.decoder.Token() // checkJSON has checked the syntax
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
	token, _ := r.decoder.Token() // checkJSON has checked the syntax
	key, _ := token.(string)
	return key
}

// graph reads a graph's nodes and links, and returns its plain values.
func (r jsonReader) graph(depth int) (Attributes, error) {
	values := Attributes{}
	err := r.within('{', "a graph with nodes and links", func() error {
		key := r.key()
		switch {
		case key == "nodes" && r.nextIs("["):
			return r.items(r.node)
		case key == "nodes" && r.nextIs("{"):
			return r.nodesByID()
		case (key == "links" || key == "edges") && (r.nextIs("[") || r.nextIs("{")):
			return r.items(r.link)
		case key == "adjacency" && r.nextIs("["):
			return r.adjacency()
		case key == "batadv" && depth == 0 && r.nextIs("{"):
			inner := r
			inner.Graph = r.batman
			graph, err := inner.graph(1)
			setDirected(inner.Links, graph["directed"] == "true")
			return err
		case key == "collection" && depth == 0 && r.nextIs("["):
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
	id := cmp.Or(values.First("id", "node_id"), strconv.Itoa(len(r.Nodes)))
	return r.addNode(Node{ID: id, Attributes: values, Offset: offset})
}

// nodesByID reads an object with a node under each key.
func (r jsonReader) nodesByID() error {
	return r.within('{', "nodes", func() error {
		id := r.key()
		return r.item(func(values Attributes, offset int) error {
			values["id"] = id
			return r.node(values, offset)
		})
	})
}

// adjacency reads a list of neighbours for each node.
func (r jsonReader) adjacency() error {
	node := -1
	return r.within('[', "lists of neighbours", func() error {
		node++
		return r.items(func(values Attributes, offset int) error {
			return r.adjacent.addLink(Link{Ends: [2]string{strconv.Itoa(node), values.First("id")}, Attributes: values, Offset: offset})
		})
	})
}

func (r jsonReader) link(values Attributes, offset int) error {
	return r.addLink(Link{Ends: values.ends(), Attributes: values, Offset: offset})
}

func (r jsonReader) items(add func(Attributes, int) error) error {
	return r.within('[', "a list of objects", func() error { return r.item(add) })
}

func (r jsonReader) item(add func(Attributes, int) error) error {
	const depth = 2 // as in "nodeinfo": {"location": {"latitude": 52}}
	offset, values := r.offset(), Attributes{}
	if err := r.object(values, depth); err != nil {
		return err
	}
	return add(values, offset)
}

func (r jsonReader) object(into Attributes, depth int) error {
	return r.within('{', `an object, such as {"id": "A"}`, func() error {
		key := r.key()
		return r.value(key, into, depth)
	})
}

// ownValueKeys hold objects whose values are the node's or the link's own.
var ownValueKeys = keySet("properties location nodeinfo")

// value keeps a plain value as text, so that 1 and "1" are one id. It looks
// depth levels into objects.
func (r jsonReader) value(key string, into Attributes, depth int) error {
	lower := strings.ToLower(key)
	isEnd := lower == "source" || lower == "target"
	if depth > 0 && r.nextIs("{") {
		inner := Attributes{}
		err := r.object(inner, depth-1)
		if isEnd { // D3 puts the node itself there
			into.set(key, inner.First("id", "name"))
			return err
		}
		for _, name := range slices.Sorted(maps.Keys(inner)) {
			switch {
			case !ownValueKeys[lower]:
				into.set(key+"."+name, inner[name])
			case into[name] == "":
				into.set(name, inner[name])
			}
		}
		return err
	}
	var raw json.RawMessage
	if err := r.decoder.Decode(&raw); err != nil {
		return err
	}
	text := string(raw)
	_ = json.Unmarshal(raw, &text) // unquotes a string, and leaves any other text as it is
	switch {
	case raw[0] == '[' && (isEnd || lower == "id"): // a tuple, as NetworkX names the nodes of a grid
		into.set(key, strings.Join(strings.Fields(text), ""))
	case !bytes.ContainsAny(raw[:1], "{[n"): // not an object, a list or null
		into.set(key, text)
	}
	return nil
}
