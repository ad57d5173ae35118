package topo

import "iter"

func isSections(src *source) bool { return len(plainOpening(src)) == 1 }

// sectionsReader reads routers' names and then sets of links, each ended by a
// blank line.
type sectionsReader struct {
	lines    *lineReader
	topology *Topology
	known    nodeSet
	links    linkSet
}

func readSections(lines *lineReader) iter.Seq2[snapshot, error] {
	return func(yield func(snapshot, error) bool) {
		r := sectionsReader{lines: lines, topology: newTopology(lines.source.name), known: nodeSet{}}
		err := r.readNames()
		for first := true; err == nil; first = false {
			var filled bool
			if filled, err = r.readLinks(); err != nil {
				break
			}
			if !filled && !first {
				err = r.checkEnd()
				break
			}
			if !yield(r.links.over(r.topology), nil) {
				return
			}
		}
		if err != nil {
			yield(nil, err)
		}
	}
}

func (r *sectionsReader) readNames() error {
	for words, _ := r.lines.nextFilled(); len(words) > 0; words, _ = r.lines.next() {
		if nodes := r.topology.Nodes; len(words) == 2 && words[1].isNumber() && len(nodes) == 1 && (word{text: nodes[0].Name}).isDigits() {
			return words[0].at.wrap(errOneOfFolder)
		}
		if err := expect(words, 1, "one router's name on each line, and a blank line before the links"); err != nil {
			return err
		}
		name := words[0].brief()
		if err := r.known.add(name); err != nil {
			return words[0].at.wrap(err)
		}
		r.topology.Nodes = append(r.topology.Nodes, Node{Name: name})
	}
	return r.lines.err
}

// readLinks applies one section, and reports whether it had any line.
func (r *sectionsReader) readLinks() (filled bool, err error) {
	for words, _ := r.lines.next(); len(words) > 0; words, _ = r.lines.next() {
		if err := r.readLink(words); err != nil {
			return false, err
		}
		filled = true
	}
	return filled, r.lines.err
}

func (r *sectionsReader) readLink(words []word) error {
	if err := expect(words, 3, `two routers and a cost, as in "X Y 7"`); err != nil {
		return err
	}
	for _, end := range words[:2] {
		if !r.known[end.text] {
			return end.at.errorf("router %q is not among the names at the top; %s",
				end.brief(), r.topology.suggest(end.brief(), "add it there"))
		}
	}
	cost, err := parseCost(words[2].brief())
	removed := err == nil && cost == -costOne
	if !removed {
		if err == nil && cost <= 0 {
			return words[2].at.errorf("cost %q %w, or -1 to remove the link", words[2].text, checkCost(cost))
		}
		if cost, err = words[2].cost(); err != nil {
			return err
		}
	}
	link, err := newLink(words[0], words[1], cost, words[2].at)
	if err != nil {
		return err
	}
	if removed {
		r.links.remove(words[0].text, words[1].text)
		return nil
	}
	return r.links.put(link)
}

func (r *sectionsReader) checkEnd() error {
	if !r.lines.finite {
		return nil
	}
	if words, ok := r.lines.nextFilled(); ok {
		return words[0].at.errorf("text follows the two blank lines that end the input; leave one blank line between sections")
	}
	return r.lines.err
}
