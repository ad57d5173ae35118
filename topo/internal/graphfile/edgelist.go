package graphfile

import (
	"slices"
	"strings"

	"emu/topo/internal/source"
)

var (
	// dictionaryPattern finds a key and a plain value in a Python dictionary.
	dictionaryPattern = source.Pattern(`['"]([^'"]*)['"]\s*:\s*(?:np\.\w+\()?(?:'([^']*)'|"([^"]*)"|([^\s,{}()]+))`)
	// decimalCommaPattern finds a comma that cannot mark thousands.
	decimalCommaPattern = source.Pattern(`^-?(?:0,\d+|\d+,(?:\d{1,2}|\d{4,}))(?:\s*[\pL%/]+)?$`)
)

const nameTheColumns = `start with a header such as "source,target,cost"`

// edgeListReader reads a link from each row of a spreadsheet or of plain text.
type edgeListReader struct {
	*Graph
	layout
}

func readEdgeList(g *Graph) error {
	r := edgeListReader{Graph: g, layout: findLayout(g.File)}
	g.Named = true
	g.LinksOnly = true
	if err := r.checkShape(); err != nil {
		return err
	}
	for row := range r.separator.rows(g.File.Text) {
		if err := r.row(row); err != nil {
			return err
		}
	}
	return nil
}

// checkShape refuses a file that is too large or is another kind of table.
func (r *edgeListReader) checkShape() error {
	cells := 0
	for i, c := range []byte(r.File.Text) {
		if separator(c) == r.separator && (r.separator != blanks || i > 0 && r.File.Text[i-1] != c) {
			cells++
		}
		if cells > source.MaxValues {
			return r.File.At(i).Errorf("the file has more than %d separators; split the topology", source.MaxValues)
		}
	}
	if r.header.cells != nil || len(r.sample) == 0 {
		return nil
	}
	first := r.sample[0]
	switch {
	case r.isMatrix():
		return r.File.At(first.offset).Errorf("this is an adjacency matrix, which emu does not read; %s", listLinks)
	case len(first.cells) > 1 && heading(first.cells[0]) == "id":
		return r.File.At(first.offset).Errorf("this is a table of nodes, with no columns source and target; give the table of edges")
	}
	return nil
}

func (r *edgeListReader) row(row row) error {
	hasHeader := r.header.cells != nil
	switch {
	case row.comment:
		if hasHeader && row.offset > r.header.offset && r.separator != blanks && len(row.cells) > 1 {
			r.Note("took rows that start with # or % as comments", row.cells[0])
		}
		return nil
	case slices.Equal(row.cells, r.header.cells) && hasHeader:
		if _, numbered := endColumns(row.cells); numbered {
			r.Note("took a row as the header", strings.Join(row.cells, " "))
		}
		return nil
	case row.unclosed && row.offset >= r.header.offset:
		return r.File.At(row.offset).Errorf("a quoted cell does not end at its quote; close it, and double any quote inside")
	case row.offset < r.header.offset, !hasHeader && len(r.Links) == 0 && len(row.cells) == 1:
		r.Note("ignored rows above the table", strings.Join(row.cells, " "))
		return nil
	case len(row.cells) <= max(r.ends[0], r.ends[1]):
		return r.File.At(row.offset).Errorf("the row does not have both ends of a link; complete it, or start it with #")
	}
	values := Attributes{}
	read := r.byPlace
	if hasHeader {
		read = r.byHeading
	}
	if err := read(row, values); err != nil {
		return err
	}
	for _, m := range dictionaryPattern().FindAllStringSubmatch(row.dictionary, -1) {
		key, singleQuoted, doubleQuoted, bare := m[1], m[2], m[3], m[4]
		if bare != "None" {
			values.set(key, singleQuoted+doubleQuoted+bare) // at most one is not empty
		}
	}
	// Many lists give each link in both directions.
	directed := !strings.EqualFold(values.First("type"), "undirected")
	return r.addLink(Link{Ends: [2]string{row.cells[r.ends[0]], row.cells[r.ends[1]]}, Directed: directed, Attributes: values, Offset: row.offset})
}

func (r *edgeListReader) byHeading(row row, values Attributes) error {
	if len(row.cells) > len(r.header.cells) {
		return r.File.At(row.offset).Errorf("the row has %d cells, but the header %d; name every column, and quote a cell that contains %q",
			len(row.cells), len(r.header.cells), rune(r.separator))
	}
	for i, cell := range row.cells {
		if cell == "" || i == r.ends[0] || i == r.ends[1] {
			continue
		}
		name := r.header.cells[i]
		if earlier := values[strings.ToLower(name)]; earlier != "" && isSetting(name) {
			return r.File.At(r.header.offset).Errorf("two columns are called %q; rename one", name)
		}
		values.set(name, withPoint(cell))
		if name != "" && heading(name) != "id" && isQuantity(cell) && !looksLikeQuantity(name) && !strings.EqualFold(name, "label") {
			r.Note("ignored columns of numbers", name)
		}
	}
	return nil
}

// byPlace reads a row that has no header: two ends, and perhaps a cost.
func (r *edgeListReader) byPlace(row row, values Attributes) error {
	if len(r.Links) == 0 && !row.hasCost() {
		r.Note("took the first row as a link, not a header", strings.Join(row.cells, " "))
	}
	if len(row.cells) == 2 {
		return nil
	}
	if cost := row.cells[2]; cost != "" && !isNumber(cost) {
		return r.File.At(row.offset).Errorf("%q is not a cost, and no header says what the columns are; %s", source.Brief(cost), nameTheColumns)
	}
	values["cost"] = withPoint(row.cells[2])
	if len(row.cells) > 3 {
		r.Note("ignored columns after the third, since no header names them", row.cells[3])
	}
	return nil
}

// withPoint spells a decimal comma as a point.
func withPoint(cell string) string {
	if decimalCommaPattern().MatchString(cell) {
		return strings.Replace(cell, ",", ".", 1)
	}
	return cell
}
