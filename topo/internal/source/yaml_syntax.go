package source

import (
	"errors"
	"io"
	"sort"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Root parses the file, which must hold at most one document. It returns nil
// if there is none.
func (d *Document) Root() (*yaml.Node, error) {
	if err := d.checkSize(); err != nil {
		return nil, err
	}
	docs, err := d.parse()
	switch {
	case err != nil:
		return nil, err
	case len(docs) == 0:
		return nil, nil
	case len(docs) > 1:
		return nil, d.At(docs[1]).Errorf("a second YAML document starts here; keep one topology in a file")
	}
	return docs[0].Content[0], nil
}

// checkSize comes before the library's parser, which has no limit on values.
func (d *Document) checkSize() error {
	separators := 0
	for i, c := range []byte(d.File.Text) {
		if strings.IndexByte(",:[{-?", c) >= 0 {
			separators++
		}
		if separators > MaxValues {
			return d.File.At(i).Errorf("the file has more than %d separators; split the topology", MaxValues)
		}
	}
	return nil
}

var indentPattern = Pattern(`(?m)^[ \t-]+`)

// parse forgives the tabs that YAML forbids, and replaces as few as it can,
// since a tab inside a command has a meaning. One space for each keeps every
// column in place.
func (d *Document) parse() ([]*yaml.Node, error) {
	text := d.File.Text
	docs, err := firstDocuments(text)
	if err == nil {
		return docs, nil
	}
	if tab, mixed := indentingTab(text); mixed {
		return nil, d.tabError(tab)
	}
	untab := func(s string) string { return strings.ReplaceAll(s, "\t", " ") }
	for _, next := range []string{indentPattern().ReplaceAllStringFunc(text, untab), untab(text)} {
		if next == text {
			continue
		}
		text = next
		docs, err = firstDocuments(text)
		if err == nil {
			return docs, nil
		}
	}
	return nil, d.syntaxError(text, err)
}

// firstDocuments returns up to two documents, passing over blank ones.
func firstDocuments(text string) ([]*yaml.Node, error) {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	var docs []*yaml.Node
	for len(docs) < 2 {
		doc := new(yaml.Node)
		err := decoder.Decode(doc)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		if len(doc.Content) > 0 && !isBlank(doc.Content[0]) {
			docs = append(docs, doc)
		}
	}
	return docs, nil
}

// indentingTab returns the offset of the first tab that indents a line, or -1,
// and whether the nesting depends on a tab's width because other lines start
// with a space.
func indentingTab(text string) (tab int, mixed bool) {
	tab = -1
	offset, spaces := 0, false
	for line := range strings.Lines(text) {
		content := strings.TrimLeft(line, " \t")
		if indent := line[:len(line)-len(content)]; indent != "" && !strings.HasPrefix(content, "#") {
			spaces = spaces || indent[0] == ' '
			if i := strings.IndexByte(indent, '\t'); i >= 0 && tab < 0 {
				tab = offset + i
			}
		}
		offset += len(line)
	}
	return tab, spaces && tab >= 0
}

func (d *Document) tabError(offset int) error {
	return d.File.At(offset).Errorf("a tab makes the indentation unclear; indent with spaces")
}

var (
	syntaxPrefix  = Pattern(`^yaml: (line \d+: )?`)
	anchorPattern = Pattern(`^unknown anchor '(.*)' referenced$`)
)

// syntaxError places a complaint of the YAML library. The library gives no
// column, and its line is often that of the enclosing block, so this bisects for
// the line that first draws the same complaint, and points at its first word.
func (d *Document) syntaxError(text string, err error) error {
	line := 1 + sort.Search(strings.Count(text, "\n")-1, func(i int) bool {
		_, again := firstDocuments(text[:d.File.offset(i+2, 1)])
		return again != nil && again.Error() == err.Error()
	})
	start := d.File.offset(line, 1)
	if d.File.Text[start] == '\t' && strings.Contains(err.Error(), "did not find expected") {
		return d.tabError(start)
	}
	at := d.File.At(len(text) - len(strings.TrimLeft(text[start:], " ")))
	if strings.HasPrefix(text[start:], "```") {
		return at.Errorf("a Markdown fence is not part of the topology; remove the lines of ```")
	}
	problem := syntaxPrefix().ReplaceAllString(err.Error(), "")
	if anchor := anchorPattern().FindStringSubmatch(problem); anchor != nil {
		at.words = []string{"*" + anchor[1]}
		return at.Errorf("alias *%s has no anchor; put &%[1]s on an earlier value", anchor[1])
	}
	return at.Errorf("invalid YAML (%s); check this line's indentation, brackets and quotes", problem)
}
