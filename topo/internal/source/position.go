package source

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// File is a file's name and its text as [Decode] leaves it.
type File struct {
	Name string
	Text string
}

// Position is a place in a file. Lines and columns count from 1, and columns
// count characters.
type Position struct {
	File         *File
	Line, Column int
	// words, if any, follow in this order from Line and Column, and the last
	// is the one meant. They are looked for only when there is an error.
	words []string
}

// At returns the position of a byte of the text.
func (f *File) At(offset int) Position {
	before := f.Text[:offset]
	lineStart := strings.LastIndexByte(before, '\n') + 1
	return Position{File: f, Line: strings.Count(before, "\n") + 1, Column: utf8.RuneCountInString(before[lineStart:]) + 1}
}

// offset is the inverse of At. It stops at the end of the text.
func (f *File) offset(line, column int) int {
	rest := f.Text
	for ; line > 1 && rest != ""; line-- {
		_, rest, _ = strings.Cut(rest, "\n")
	}
	for ; column > 1 && rest != ""; column-- {
		_, size := utf8.DecodeRuneInString(rest)
		rest = rest[size:]
	}
	return len(f.Text) - len(rest)
}

// exact moves p to the last of its words, if the text has them literally.
func (p Position) exact() Position {
	if len(p.words) == 0 {
		return p
	}
	text := p.File.Text
	start, end := 0, p.File.offset(p.Line, p.Column)
	for _, word := range p.words {
		i := strings.Index(text[end:], word)
		if i < 0 {
			return p
		}
		start = end + i
		end = start + len(word)
	}
	return p.File.At(start)
}

func (p Position) String() string {
	p = p.exact()
	return fmt.Sprintf("%s:%d:%d", p.File.Name, p.Line, p.Column)
}

// Wrap puts "file:line:column: " in front of err.
func (p Position) Wrap(err error) error { return fmt.Errorf("%v: %w", p, err) }

// Errorf is fmt.Errorf with the position in front.
func (p Position) Errorf(format string, args ...any) error {
	return p.Wrap(fmt.Errorf(format, args...))
}
