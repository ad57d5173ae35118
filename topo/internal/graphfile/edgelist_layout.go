package graphfile

import (
	"slices"
	"strings"

	"emu/topo/internal/source"
)

// sampleRows is how many rows tell an edge list's layout. A header is among them.
const sampleRows = 50

// layout is how an edge list is written.
type layout struct {
	separator separator
	// sample has the first rows, less comments.
	sample []row
	// header has no cells if there is none.
	header row
	// ends are the columns that hold a link's ends.
	ends [2]int
}

const (
	nodeWords = `(?:node|router|device|host|site|switch|city|vertex)`
	endSuffix = nodeWords + `?(?:id|name)?$`
)

var (
	punctuationPattern = source.Pattern(`[^\pL\d]+`)
	// The headings of the ends are matched in lower case and without punctuation.
	// Numbered ones, such as "node1", could as well be nodes' names.
	sourcePattern = source.Pattern(`^` + nodeWords + `?(?:source|src|from|origin|start|local|von|quelle)` + endSuffix)
	targetPattern = source.Pattern(`^` + nodeWords + `?(?:target|tgt|dst|dest|destination|to|end|remote|nach|ziel)` + endSuffix)
	firstPattern  = source.Pattern(`^(?:(?:` + nodeWords + `|end|endpoint|id)?[au]|(?:` + nodeWords + `|end|endpoint|id)1|aend)$`)
	secondPattern = source.Pattern(`^(?:(?:` + nodeWords + `|end|endpoint|id)?[bvz]|(?:` + nodeWords + `|end|endpoint|id)2|[bz]end)$`)
	// structurePattern finds YAML or JSON.
	structurePattern = source.Pattern(`^(?:\s|#.*\n)*(?:[{\[]|- |` + "```" + `)|(?m:^\s*["']?(?:links|nodes|steps|defaults|routing)["']?\s*:)`)
)

// findLayout takes the first separator that gives a header. Failing that it takes the
// one that gives most rows a cost, and among equals most rows two cells or more.
func findLayout(file *source.File) layout {
	var best layout
	bestScore := -1
	for _, s := range separators {
		l := layout{separator: s, ends: [2]int{0, 1}}
		var all []row
		for r := range s.rows(opening(file)) {
			all = append(all, r)
			if !r.comment {
				l.sample = append(l.sample, r)
			}
			if len(l.sample) == sampleRows {
				break
			}
		}
		if i := slices.IndexFunc(all, l.isHeader); i >= 0 {
			l.header = all[i]
			l.ends, _ = endColumns(l.header.cells)
			return l
		}
		score := l.count(row.hasCost)*sampleRows + l.count(func(r row) bool { return len(r.cells) > 1 })
		if score > bestScore {
			best = l
			bestScore = score
		}
	}
	return best
}

func (l *layout) count(wanted func(row) bool) (n int) {
	for _, r := range l.sample {
		if wanted(r) {
			n++
		}
	}
	return n
}

// isHeader reports whether r names the columns of the rows below it.
func (l *layout) isHeader(r row) bool {
	ends, numbered := endColumns(r.cells)
	below := slices.IndexFunc(l.sample, func(other row) bool { return other.offset > r.offset })
	if ends[0] < 0 || ends[1] < 0 || slices.ContainsFunc(r.cells, isNumber) {
		return false
	}
	if below < 0 && (r.comment || numbered || l.separator == blanks) {
		return false
	}
	// A sentence with "from" and "to" has other words between them, and a
	// comment that is a header has a word for each column.
	width := len(l.sample[max(below, 0)].cells)
	if l.separator == blanks && (max(ends[0]-ends[1], ends[1]-ends[0]) > 1 || width > len(r.cells)) ||
		r.comment && (below > 0 || width != len(r.cells)) {
		return false
	}
	return slices.ContainsFunc(r.cells, looksLikeQuantity) || !l.couldBeLink(r, ends, numbered)
}

// couldBeLink reports whether the headings of the ends may be names of nodes.
func (l *layout) couldBeLink(r row, ends [2]int, numbered bool) bool {
	first, second := r.cells[ends[0]], r.cells[ends[1]]
	recurs := slices.ContainsFunc(l.sample, func(other row) bool {
		return !slices.Equal(other.cells, r.cells) && (slices.Contains(other.cells, first) || slices.Contains(other.cells, second))
	})
	if l.separator.isBlank() && !strings.Contains(first, " ") {
		return numbered || recurs
	}
	return numbered && (recurs || len(first) == 1)
}

// endColumns returns the columns whose headings name a link's ends, or -1. Numbered
// is false for headings such as "source" and "target", and otherwise true.
func endColumns(cells []string) (ends [2]int, numbered bool) {
	headings := make([]string, len(cells))
	for i, cell := range cells {
		headings[i] = heading(cell)
	}
	ends = [2]int{slices.IndexFunc(headings, sourcePattern().MatchString), slices.IndexFunc(headings, targetPattern().MatchString)}
	if ends[0] >= 0 && ends[1] >= 0 {
		return ends, false
	}
	return [2]int{slices.IndexFunc(headings, firstPattern().MatchString), slices.IndexFunc(headings, secondPattern().MatchString)}, true
}

func heading(cell string) string {
	return punctuationPattern().ReplaceAllString(strings.ToLower(cell), "")
}

// isEdgeList recognises what the course formats would misread: a header, and
// names with spaces between tabs.
func isEdgeList(file *source.File) bool {
	if structurePattern().MatchString(opening(file)) {
		return false
	}
	l := findLayout(file)
	if l.header.cells != nil {
		return !l.header.comment
	}
	return l.separator == '\t' && l.isUniform() && l.count(func(r row) bool { return strings.Contains(r.cells[0], " ") }) > 0
}

func resemblesEdgeList(file *source.File) bool {
	if structurePattern().MatchString(opening(file)) {
		return false
	}
	l := findLayout(file)
	links := l.count(func(r row) bool { return len(r.cells) > 1 })
	hasKeys := l.count(func(r row) bool { return len(r.cells) > 0 && strings.Contains(r.cells[0]+" ", ": ") }) > len(l.sample)/2
	switch {
	case hasKeys:
		return false
	case l.separator.isBlank():
		return l.isUniform() || l.isMatrix()
	}
	return links > 0 && 2*links >= len(l.sample)
}

// isUniform reports whether all rows have a cost, or all have just two ends and
// the first does not count the others.
func (l *layout) isUniform() bool {
	rows := len(l.sample)
	if rows > 0 && l.count(row.hasCost) == rows {
		return true
	}
	if rows < 2 || l.count(func(r row) bool { return len(r.cells) == 2 }) < rows {
		return false
	}
	// A course's numbered format opens with its numbers of nodes and links.
	nodes, links := l.sample[0].cells[0], source.Word{Text: l.sample[0].cells[1]}
	countsTheRest := source.IsDigits(nodes) && links.IsDigits() && min(links.Count(), sampleRows-1) == rows-1
	return !countsTheRest
}

// isMatrix recognises a square of numbers with zeros on its diagonal, with or
// without the nodes' names above and before it.
func (l *layout) isMatrix() bool {
	rows := l.sample
	names := 0 // how many columns hold names
	if len(rows) > 0 && !slices.ContainsFunc(rows[0].cells, isNumber) {
		rows = rows[1:]
		names = 1
	}
	for i, r := range rows {
		size := len(r.cells) - names
		if size <= i || size > len(rows) && len(l.sample) < sampleRows || strings.Trim(r.cells[names+i], "0.-") != "" {
			return false
		}
	}
	return len(rows) > 2
}
