package topo

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// source is a decoded file.
type source struct {
	name string
	text string
}

// position is a place in a source. Lines and columns count from 1, and columns
// count characters.
type position struct {
	source       *source
	line, column int
	// words, if any, follow in this order from line and column, and the last
	// is the one meant. They are looked for only when there is an error.
	words []string
}

// at returns the position of a byte of the text.
func (s *source) at(offset int) position {
	before := s.text[:offset]
	lineStart := strings.LastIndexByte(before, '\n') + 1
	return position{source: s, line: strings.Count(before, "\n") + 1, column: utf8.RuneCountInString(before[lineStart:]) + 1}
}

// offset is the inverse of at. It stops at the end of the text.
func (s *source) offset(line, column int) int {
	rest := s.text
	for ; line > 1 && rest != ""; line-- {
		_, rest, _ = strings.Cut(rest, "\n")
	}
	for ; column > 1 && rest != ""; column-- {
		_, size := utf8.DecodeRuneInString(rest)
		rest = rest[size:]
	}
	return len(s.text) - len(rest)
}

// exact moves p to the last of its words, if the text has them literally.
func (p position) exact() position {
	if len(p.words) == 0 {
		return p
	}
	text := p.source.text
	start, end := 0, p.source.offset(p.line, p.column)
	for _, word := range p.words {
		i := strings.Index(text[end:], word)
		if i < 0 {
			return p
		}
		start = end + i
		end = start + len(word)
	}
	return p.source.at(start)
}

func (p position) String() string {
	p = p.exact()
	return fmt.Sprintf("%s:%d:%d", p.source.name, p.line, p.column)
}

func (p position) wrap(err error) error { return fmt.Errorf("%v: %w", p, err) }

func (p position) errorf(format string, args ...any) error {
	return p.wrap(fmt.Errorf(format, args...))
}

// linkOrigin says where a link and its parts were written. It does not change
// once the file is read, so clones share it.
type linkOrigin struct {
	link  position
	parts []linkPart
}

// linkPart is the place of a setting's value, or of one of endKeys.
type linkPart struct {
	key string
	at  position
}

var endKeys = [2]string{"first end", "second end"}

// linkError blames a part of a link: by its place in the file if it has one,
// and otherwise by the link's ends.
func linkError(l *Link, key string, err error) error {
	if l.origin == nil {
		return fmt.Errorf("link %s %s: %w", l.Ends[0], l.Ends[1], err)
	}
	for _, part := range l.origin.parts {
		if part.key == key {
			return part.at.wrap(err)
		}
	}
	return l.origin.link.wrap(err)
}
