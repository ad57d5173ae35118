package topo

import (
	"iter"
	"strconv"
)

func isNumbered(src *source) bool {
	words := plainOpening(src)
	if len(words) != 2 || !words[0].isDigits() || !words[1].isDigits() {
		return false
	}
	// Fewer than two nodes have no links, so "1 2" starts an adjacency list.
	return words[0].count() > 1 || words[1].count() == 0
}

// count returns the value of a word of digits, or the largest int if it is more.
func (w word) count() int {
	n, _ := strconv.Atoi(w.text)
	return n
}

// numberedReader reads "N M", M links over the nodes 1 to N, and perhaps a link
// that fails.
type numberedReader struct {
	lines    *lineReader
	topology *Topology
	promised word // M
	links    linkSet
}

func readNumbered(lines *lineReader) iter.Seq2[snapshot, error] {
	return func(yield func(snapshot, error) bool) {
		r := numberedReader{lines: lines, topology: newTopology(lines.source.name)}
		if err := r.readNetwork(); err != nil {
			yield(nil, err)
			return
		}
		if !yield(r.links.over(r.topology), nil) {
			return
		}
		if words, ok := lines.nextFilled(); ok {
			if err := r.readFailure(words); err != nil {
				yield(nil, err)
				return
			}
			if !yield(r.links.over(r.topology), nil) {
				return
			}
		}
		if words, ok := lines.nextFilled(); ok {
			yield(nil, words[0].at.errorf("text follows the link that fails; remove it, since only one link can fail"))
		} else if lines.err != nil {
			yield(nil, lines.err)
		}
	}
}

func (r *numberedReader) readNetwork() error {
	header, ok := r.lines.nextFilled()
	if !ok {
		return r.lines.err
	}
	r.promised = header[1]
	nodes, links := header[0].count(), r.promised.count()
	switch {
	case nodes == 0:
		return header[0].at.errorf("the network has no nodes; start with the numbers of nodes and links")
	case nodes > maxNodes:
		return header[0].at.wrap(errTooManyNodes)
	case links > maxLinks:
		return r.promised.at.wrap(errTooManyLinks)
	}
	for n := range nodes {
		r.topology.Nodes = append(r.topology.Nodes, Node{Name: strconv.Itoa(n + 1)})
	}
	for n := range links {
		words, ok := r.lines.nextFilled()
		if r.lines.err != nil {
			return r.lines.err
		}
		if !ok {
			return r.promised.at.errorf("the number of links is %d, but the file has %d; correct it, or add the rest", links, n)
		}
		if err := r.readLink(words, n); err != nil {
			return err
		}
	}
	return nil
}

func (r *numberedReader) readLink(words []word, index int) error {
	if len(words) == 2 {
		return words[0].at.errorf("link %d of %d has no cost; add one, or correct the number of links on line %d",
			index+1, r.promised.count(), r.promised.at.line)
	}
	if err := expect(words, 3, `two nodes and a cost, as in "1 2 7"`); err != nil {
		return err
	}
	if err := r.readEnds(words); err != nil {
		return err
	}
	cost, err := words[2].cost()
	if err != nil {
		return err
	}
	return r.links.mention(words[0], words[1], cost, words[2].at)
}

func (r *numberedReader) readFailure(words []word) error {
	if len(words) == 3 {
		return words[0].at.errorf("this is a link more than the %d that line %d gives; correct that number",
			r.promised.count(), r.promised.at.line)
	}
	if err := expect(words, 2, `the two ends of the link that fails, as in "1 2"`); err != nil {
		return err
	}
	if err := r.readEnds(words); err != nil {
		return err
	}
	a, b := words[0].text, words[1].text
	if r.links.find(a, b) == nil {
		return words[0].at.errorf("there is no link %s %s to fail; name one of those above", a, b)
	}
	r.links.remove(a, b)
	return nil
}

// readEnds turns the first two words into nodes' names: "07" is node 7.
func (r *numberedReader) readEnds(words []word) error {
	nodes := r.topology.Nodes
	for i, w := range words[:2] {
		if !w.isDigits() || w.count() < 1 || w.count() > len(nodes) {
			return w.at.errorf("there is no node %q; use 1 to %d", w.brief(), len(nodes))
		}
		words[i].text = nodes[w.count()-1].Name
	}
	return nil
}
