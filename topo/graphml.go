package topo

import (
	"encoding/xml"
	"errors"
	"io"
	"strings"
)

var graphMLPattern = pattern(`^\s*<[?!a-zA-Z]`)

func isGraphML(src *source) bool { return graphMLPattern().MatchString(src.text) }

// graphMLReader takes nodes and edges from any depth, so groups are flattened.
type graphMLReader struct {
	*foreign
	// keys gives each key's attribute by its domain and id, since ids differ between files.
	keys     map[[2]string]string
	defaults map[string]attributes
	directed bool
	open     []xmlElement
}

// xmlElement is an element whose end has not been read.
type xmlElement struct {
	name string
	own  attributes
	// data gathers a node's or an edge's values, and text a value.
	data attributes
	text *strings.Builder
}

func readGraphML(f *foreign) error {
	r := graphMLReader{foreign: f, keys: map[[2]string]string{}, defaults: map[string]attributes{"node": {}, "edge": {}}}
	decoder := xml.NewDecoder(strings.NewReader(f.source.text))
	decoder.CharsetReader = func(_ string, in io.Reader) (io.Reader, error) { return in, nil } // decoded already
	for {
		offset := int(decoder.InputOffset())
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
				err = errors.New(syntax.Msg)
			}
			return f.source.at(offset).errorf("invalid XML (%w); check the tags, and write & as &amp;", err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			err = r.start(token, offset)
		case xml.CharData:
			if text := r.parent().text; text != nil {
				text.Write(token)
			}
		case xml.EndElement:
			r.end()
		}
		if err != nil {
			return err
		}
	}
}

func (r *graphMLReader) parent() xmlElement {
	if len(r.open) == 0 {
		return xmlElement{}
	}
	return r.open[len(r.open)-1]
}

func (r *graphMLReader) start(token xml.StartElement, offset int) (err error) {
	e := xmlElement{name: token.Name.Local, own: attributes{}}
	for _, a := range token.Attr {
		e.own[a.Name.Local] = a.Value
	}
	switch {
	case len(r.open) == 0 && e.name != "graphml":
		return r.source.at(offset).errorf("<%s> does not start GraphML; check that this is the file itself, and not a page about it", word{text: e.name}.brief())
	case len(r.open) == maxNesting:
		return r.source.at(offset).wrap(errTooDeep)
	}
	switch e.name {
	case "key":
		for domain := range r.defaults {
			if scope := e.own["for"]; scope == domain || scope == "all" || scope == "" {
				r.keys[[2]string{domain, e.own["id"]}] = strings.ToLower(e.own.first("attr.name", "id"))
			}
		}
	case "graph":
		r.directed = e.own["edgedefault"] == "directed"
	case "node":
		e.data = r.defaults["node"].clone()
		err = r.addNode(foreignNode{e.own.first("id"), e.data, offset})
	case "edge":
		e.data = r.defaults["edge"].clone()
		directed := e.own["directed"] == "true" || r.directed && e.own["directed"] != "false"
		err = r.addLink(foreignLink{[2]string{e.own.first("source"), e.own.first("target")}, directed, e.data, offset})
	case "hyperedge":
		r.note("ignored hyperedges", "")
	case "data", "default", "NodeLabel":
		e.text = new(strings.Builder)
	}
	r.open = append(r.open, e)
	return err
}

func (r *graphMLReader) end() {
	e := r.parent()
	r.open = r.open[:len(r.open)-1]
	switch parent := r.parent(); {
	case e.name == "data" && parent.data != nil:
		if key, known := r.keys[[2]string{parent.name, e.own["key"]}]; known {
			parent.data.set(key, e.text.String())
		}
	case e.name == "default" && parent.name == "key":
		for domain, values := range r.defaults {
			if key, known := r.keys[[2]string{domain, parent.own["id"]}]; known {
				values.set(key, e.text.String())
			}
		}
	case e.name == "NodeLabel" && len(r.nodes) > 0 && r.nodes[len(r.nodes)-1].first("label") == "": // yEd's
		r.nodes[len(r.nodes)-1].set("label", e.text.String())
	}
}
