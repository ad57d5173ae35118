package topo

import (
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
)

const shapingForm = `two nodes and their link's settings, as in "n1 n2 1Mbps 1ms"`

var errEdgeList = errors.New(`this looks like a link's cost, but an adjacency list has only names; ` +
	`put the routers' names and a blank line first, or write "links:" and lines such as "- A B 2"`)

func isAdjacency(src *source) bool { return len(plainOpening(src)) > 1 }

// adjacencyReader reads a line of neighbours for each node and, after a blank
// line, the links' settings.
type adjacencyReader struct {
	topology *Topology
	links    linkSet
}

func readAdjacency(src *source) (*Topology, error) {
	r, lines := adjacencyReader{topology: newTopology(src.name)}, src.lines()
	var rows [][]word
	for words, _ := lines.nextFilled(); len(words) > 0; words, _ = lines.next() {
		rows = append(rows, words)
	}
	if _, err := readEndpoint(rows[0]); err == nil && len(rows[0]) == 2 {
		return nil, rows[0][0].at.wrap(errOneOfFolder)
	}
	if err := r.readRows(rows); err != nil {
		return nil, err
	}
	for words, ok := lines.nextFilled(); ok; words, ok = lines.nextFilled() {
		if err := r.readShaping(words); err != nil {
			return nil, err
		}
	}
	r.topology.Links, r.topology.warnings = r.links.list(), r.links.oneSided()
	return r.topology, lines.err
}

func (r *adjacencyReader) readRows(rows [][]word) error {
	if isEdgeList(rows) {
		return rows[0][2].at.wrap(errEdgeList)
	}
	known := nodeSet{}
	declare := func(w word) error {
		if known[w.text] {
			return nil
		}
		if err := known.add(w.brief()); err != nil {
			return w.at.wrap(err)
		}
		r.topology.Nodes = append(r.topology.Nodes, Node{Name: w.text})
		return nil
	}
	for _, row := range rows {
		if err := declare(row[0]); err != nil {
			return err
		}
	}
	for _, row := range rows {
		for _, peer := range row[1:] {
			// Numbers and "1ms" are valid names, but hardly for a node
			// that has no line of its own.
			switch {
			case known[peer.text]:
			case peer.isNumber() && !row[0].isNumber():
				return peer.at.wrap(errEdgeList)
			case isSetting(peer):
				return peer.at.errorf("%q looks like a link's setting; put a blank line between the neighbours and the settings", peer.text)
			}
			if err := declare(peer); err != nil {
				return err
			}
			if err := r.links.mention(row[0], peer, defaultCost, peer.at); err != nil {
				return err
			}
		}
	}
	return nil
}

// isEdgeList tells lines of "a b cost" over numbered nodes from lists of two
// neighbours each, in which every neighbour lists the node back.
func isEdgeList(rows [][]word) bool {
	listed := map[[2]string]bool{}
	for _, row := range rows {
		if len(row) != 3 || !row[2].isNumber() {
			return false
		}
		listed[[2]string{row[0].text, row[1].text}], listed[[2]string{row[0].text, row[2].text}] = true, true
	}
	return slices.ContainsFunc(rows, func(row []word) bool { return !listed[[2]string{row[2].text, row[0].text}] })
}

func isSetting(w word) bool {
	key, text := settingOf(w.brief())
	return key != "" && new(Settings).set(key, text) == nil
}

// settingOf tells a setting by its unit, and spells it as our own format does.
// The key is empty if text is no setting.
func settingOf(text string) (key, value string) {
	number, unit, err := splitQuantity(text, "")
	switch lower := strings.ToLower(unit); {
	case err != nil, unit == "":
		return "", ""
	case lower == "loss":
		percent := number.Mul(number, big.NewRat(100, 1)).FloatString(10)
		return "loss", strings.TrimSuffix(strings.TrimRight(percent, "0"), ".") + "%"
	case lower == "%":
		return "loss", text
	case lower == "pkts":
		return "queue", strings.TrimSuffix(text, unit)
	case strings.Contains(lower, "b"):
		return "rate", text
	}
	return "delay", text
}

func (r *adjacencyReader) readShaping(words []word) error {
	if len(words) < 3 {
		return expect(words, 3, shapingForm+"; a blank line ends the lists of neighbours")
	}
	link := r.links.find(words[0].text, words[1].text)
	if link == nil {
		return words[0].at.errorf("the lists above the blank line have no link %s %s; add it there", words[0].brief(), words[1].brief())
	}
	for rest := words[2:]; len(rest) > 0; rest = rest[1:] {
		w := rest[0]
		if w.isNumber() && len(rest) > 1 { // "1 Mbps"
			if key, _ := settingOf(w.brief() + " " + rest[1].brief()); key != "" {
				w.text, rest = w.text+" "+rest[1].text, rest[1:]
			}
		}
		if err := shape(&link.Link, w); err != nil {
			return w.at.wrap(err)
		}
	}
	return nil
}

// shape gives l the setting w, which must agree with any that l has.
func shape(l *Link, w word) error {
	key, text := settingOf(w.brief())
	if key == "" {
		return fmt.Errorf("%q is not a setting; write one like 1Mbps, 1ms, 100pkts or 0.01loss", w.brief())
	}
	s := l.Settings
	if err := s.set(key, text); err != nil {
		return err
	}
	i := slices.IndexFunc(l.origin.parts, func(p linkPart) bool { return p.key == key })
	if i < 0 {
		l.Settings, l.origin.parts = s, append(l.origin.parts, linkPart{key, w.at})
		return nil
	}
	_, before := l.resolve(0)
	if _, after := s.resolve(0); after != before {
		return fmt.Errorf("%s %q of link %s %s differs from that at %v; give both directions the same",
			key, w.text, l.Ends[0], l.Ends[1], l.origin.parts[i].at)
	}
	return nil
}
