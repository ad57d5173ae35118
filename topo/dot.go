package topo

import (
	"errors"
	"html"
	"maps"
	"strconv"
	"strings"
	"unicode"

	"gonum.org/v1/gonum/graph/formats/dot"
	"gonum.org/v1/gonum/graph/formats/dot/ast"
)

var (
	dotPattern      = pattern(`^(?:\s|(?:#|//).*\n|/\*(?s:.*?)\*/)*(?i:strict\s+)?(?i:(?:di)?graph)\b\s*(?:"[^"]*"|[^\s{\[:]*)\s*\{`)
	dotErrorPattern = pattern(`^(\d+):(\d+):`)
	markupPattern   = pattern(`<[^>]*>`)
)

func isDOT(src *source) bool { return dotPattern().MatchString(src.text) }

// dotReader walks the library's syntax tree, which keeps no positions.
type dotReader struct {
	*foreign
	graph *ast.Graph
	index map[string]int
	// joined holds the pairs that a strict graph has linked.
	joined map[[2]string]bool
}

// dotDefaults are the attributes that a scope gives its nodes and edges.
type dotDefaults struct{ node, edge attributes }

func readDOT(f *foreign) error {
	if err := checkDOTSize(f.source); err != nil {
		return err
	}
	file, err := dot.ParseString(f.source.text)
	if err != nil {
		at := f.source.at(0)
		if match := dotErrorPattern().FindStringSubmatch(err.Error()); match != nil {
			at.line, _ = strconv.Atoi(match[1])
			at.column, _ = strconv.Atoi(match[2])
		}
		return at.errorf("invalid DOT; check the quotes, brackets and edge operators (-- in a graph, -> in a digraph)")
	}
	if f.named = true; len(file.Graphs) > 1 {
		f.note("ignored all graphs but the first", "")
	}
	r := dotReader{f, file.Graphs[0], map[string]int{}, map[[2]string]bool{}}
	_, err = r.statements(r.graph.Stmts, dotDefaults{}, 0)
	return err
}

// checkDOTSize comes before the library's parser, which has no limits.
func checkDOTSize(src *source) error {
	depth, words, inWord := 0, 0, false
	for i, r := range src.text {
		letter := unicode.IsLetter(r) || unicode.IsDigit(r)
		switch r {
		case '{':
			depth++
		case '}':
			depth = max(depth-1, 0)
		}
		if letter && !inWord || r == '{' || r == '"' {
			words++
		}
		if inWord = letter; depth > maxNesting {
			return src.at(i).wrap(errTooDeep)
		} else if words > maxValues {
			return src.at(i).errorf("the file has more than %d words; split the topology", maxValues)
		}
	}
	return nil
}

// dotText undoes the quoting of an identifier.
func dotText(id string) string {
	switch {
	case strings.HasPrefix(id, `"`):
		return strings.NewReplacer(`\"`, `"`, `\\`, `\`, "\\\n", "", `\n`, " ", `\l`, " ", `\r`, " ", `\N`, "").Replace(id[1 : len(id)-1])
	case strings.HasPrefix(id, "<"):
		return markupPattern().ReplaceAllString(id[1:len(id)-1], " ")
	}
	return id
}

func (a attributes) with(list []*ast.Attr) attributes {
	merged := a.clone()
	for _, attr := range list {
		merged.set(strings.ToLower(dotText(attr.Key)), html.UnescapeString(dotText(attr.Val)))
	}
	return merged
}

// offsetOf finds where a value is first written, for want of a better place.
func (r *dotReader) offsetOf(list []*ast.Attr) int {
	for _, attr := range list {
		if _, err := number("", dotText(attr.Val)); err != nil && numericKeys[strings.ToLower(attr.Key)] {
			return max(strings.Index(r.source.text, attr.Val), 0)
		}
	}
	return 0
}

// statements returns the nodes that they mention.
func (r *dotReader) statements(list []ast.Stmt, defaults dotDefaults, depth int) (ids []string, err error) {
	if depth > maxNesting {
		return nil, r.source.at(0).wrap(errTooDeep)
	}
	for _, statement := range list {
		var found []string
		switch s := statement.(type) {
		case *ast.AttrStmt:
			switch s.Kind {
			case ast.NodeKind:
				defaults.node = defaults.node.with(s.Attrs)
			case ast.EdgeKind:
				defaults.edge = defaults.edge.with(s.Attrs)
			}
		case *ast.NodeStmt:
			if found, err = r.vertex(s.Node, defaults, depth); err == nil {
				n := &r.nodes[r.index[found[0]]]
				maps.Copy(n.attributes, attributes{}.with(s.Attrs))
				n.offset = max(n.offset, r.offsetOf(s.Attrs))
			}
		case *ast.Subgraph:
			found, err = r.vertex(s, defaults, depth)
		case *ast.EdgeStmt:
			found, err = r.edges(s, defaults, depth)
		}
		if err != nil {
			return nil, err
		}
		ids = append(ids, found...)
	}
	return ids, nil
}

func (r *dotReader) vertex(v ast.Vertex, defaults dotDefaults, depth int) (ids []string, err error) {
	switch v := v.(type) {
	case *ast.Subgraph:
		all, err := r.statements(v.Stmts, defaults, depth+1)
		seen := map[string]bool{}
		for _, id := range all {
			if !seen[id] {
				seen[id], ids = true, append(ids, id)
			}
		}
		return ids, err
	case *ast.Node:
		id := dotText(v.ID)
		if v.Port != nil {
			r.note("ignored ports", id)
		}
		if _, known := r.index[id]; !known {
			r.index[id] = len(r.nodes)
			err = r.addNode(foreignNode{id: id, attributes: defaults.node.clone()})
		}
		return []string{id}, err
	}
	return nil, errors.New("unknown kind of DOT vertex")
}

func (r *dotReader) edges(s *ast.EdgeStmt, defaults dotDefaults, depth int) ([]string, error) {
	link := foreignLink{directed: r.graph.Directed, attributes: defaults.edge.with(s.Attrs), offset: r.offsetOf(s.Attrs)}
	// Teaching material writes costs as labels.
	if label := link.first("label"); link.first("cost", "metric") == "" && label != "" && strings.Trim(label, "0123456789.,") == "" {
		link.set("cost", label)
		r.note("took numeric labels as costs", "")
	}
	from, err := r.vertex(s.From, defaults, depth)
	ids := from
	for edge := s.To; edge != nil && err == nil; edge = edge.To {
		var to []string
		if to, err = r.vertex(edge.Vertex, defaults, depth); err == nil {
			err = r.join(from, to, link)
		}
		from, ids = to, append(ids, to...)
	}
	return ids, err
}

func (r *dotReader) join(from, to []string, link foreignLink) error {
	for _, a := range from {
		for _, b := range to {
			if r.graph.Strict && r.joined[pairOf(a, b)] {
				continue
			}
			r.joined[pairOf(a, b)], link.ends = true, [2]string{a, b}
			if err := r.addLink(link); err != nil {
				return err
			}
		}
	}
	return nil
}
