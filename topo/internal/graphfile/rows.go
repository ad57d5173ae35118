package graphfile

import (
	"encoding/csv"
	"iter"
	"strings"
)

// separator stands between the cells of a row.
type separator rune

// blanks stands for any run of spaces and tabs.
const blanks separator = ' '

// separators are in order of preference: the rarer in names, the earlier.
var separators = []separator{'\t', ';', '|', ',', blanks}

// isBlank reports whether the course formats part their words at s too.
func (s separator) isBlank() bool { return s == blanks || s == '\t' }

// row is a line of an edge list that is not empty.
type row struct {
	// cells are trimmed, and the last is not empty.
	cells []string
	// dictionary is the text in braces with which NetworkX ends a line.
	dictionary string
	offset     int
	// comment is set if the row starts with # or %, which is then removed.
	comment bool
	// unclosed is set if a cell starts with a quote and does not end with one.
	unclosed bool
}

// rows yields the rows of text, less those that are only filler.
func (s separator) rows(text string) iter.Seq[row] {
	return func(yield func(row) bool) {
		for offset := 0; offset < len(text); {
			r, size := s.firstRow(text[offset:])
			r.offset = offset
			offset += size
			if r.isFiller() {
				continue
			}
			if !yield(r) {
				return
			}
		}
	}
}

// isFiller reports whether a row is empty, a rule such as "---", or Excel's "sep=;".
func (r row) isFiller() bool {
	if r.unclosed {
		return false
	}
	isEmptyOrRule := strings.Trim(strings.Join(r.cells, ""), "-=:+ ") == ""
	return isEmptyOrRule || strings.HasPrefix(r.cells[0], "sep=")
}

// firstRow returns the first row of text, and how many bytes it takes.
func (s separator) firstRow(text string) (r row, size int) {
	line, _, _ := strings.Cut(text, "\n")
	size = min(len(line)+1, len(text))
	if trimmed := strings.TrimLeft(line, " "); strings.HasPrefix(trimmed, "#") || strings.HasPrefix(trimmed, "%") {
		r.comment = true
		line = trimmed[1:]
	}
	if s == blanks {
		line = strings.ReplaceAll(line, "\t", " ")
		line, _, _ = strings.Cut(line, " #")
	}
	if start := strings.Index(line, string(s)+"{"); start >= 0 && strings.HasSuffix(line, "}") {
		r.dictionary = line[start+1:]
		line = line[:start]
	}
	if strings.Contains(line, `"`) {
		var err error
		r.cells, _, err = s.quotedCells(line)
		if err != nil && s != blanks && !r.comment { // a cell may span lines
			var end int
			r.cells, end, err = s.quotedCells(text)
			if err == nil {
				size = end
			}
		}
		if err != nil {
			r.cells = s.plainCells(line)
			r.unclosed = !r.comment && strings.Contains(string(s)+line, string(s)+`"`)
		}
	} else {
		r.cells = s.plainCells(line)
	}
	for i, cell := range r.cells {
		r.cells[i] = strings.TrimSpace(cell)
	}
	for len(r.cells) > 0 && r.cells[len(r.cells)-1] == "" {
		r.cells = r.cells[:len(r.cells)-1]
	}
	return r, size
}

func (s separator) plainCells(line string) []string {
	if s == blanks {
		return strings.Fields(line)
	}
	return strings.Split(line, string(s))
}

// quotedCells reads one record of CSV, and returns where it ends.
func (s separator) quotedCells(text string) (cells []string, end int, err error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma = rune(s)
	reader.TrimLeadingSpace = s != '\t'
	cells, err = reader.Read()
	return cells, int(reader.InputOffset()), err
}

// hasCost reports whether a row is two ends and then a number or a dictionary.
func (r row) hasCost() bool {
	return len(r.cells) == 2 && r.dictionary != "" || len(r.cells) > 2 && isNumber(r.cells[2])
}
