package source

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	xunicode "golang.org/x/text/encoding/unicode"
)

// LineReader splits text into lines of words. It accepts what [Decode] does,
// but never reads past the line it is asked for, so that a person can type the
// input.
type LineReader struct {
	File *File
	// Finite is true if the input ends without anyone's help, so that it is
	// safe to look for text that should not be there.
	Finite bool
	// Err is why Next returned false, or nil if the input ended.
	Err error

	in      *bufio.Reader
	line    int
	afterCR bool
	done    bool
}

// NewLineReader reads the lines of a stream that has not been decoded.
func NewLineReader(name string, r io.Reader, finite bool) *LineReader {
	l := &LineReader{File: &File{Name: name}, in: bufio.NewReader(r), Finite: finite}
	start, err := l.in.Peek(2)
	if err != nil {
		// The input is shorter than that. It is not read again, since a terminal
		// reports its end only once.
		l.in = bufio.NewReader(strings.NewReader(string(start)))
		l.stop(err)
		l.done = l.Err != nil
	} else if order, ok := utf16Order(start); ok {
		l.in = bufio.NewReader(xunicode.UTF16(order, xunicode.IgnoreBOM).NewDecoder().Reader(l.in))
	}
	return l
}

// Lines reads the file from its first line.
func (f *File) Lines() *LineReader {
	return &LineReader{File: f, in: bufio.NewReader(strings.NewReader(f.Text)), Finite: true}
}

// Next returns the words of the next line, or none if it is blank. A word that
// starts with "#" starts a comment, and a line of only a comment is passed over.
func (l *LineReader) Next() (words []Word, ok bool) {
	for !l.done {
		text := l.readLine()
		if l.Err != nil || l.done && text == "" {
			break
		}
		if words, comment := l.split(text); len(words) > 0 || !comment {
			return words, true
		}
	}
	return nil, false
}

// NextFilled is like Next, but passes over blank lines.
func (l *LineReader) NextFilled() (words []Word, ok bool) {
	for {
		words, ok = l.Next()
		if !ok || len(words) > 0 {
			return words, ok
		}
	}
}

func (l *LineReader) readLine() string {
	l.line++
	var text strings.Builder
	for column := 1; ; {
		r, size, err := l.in.ReadRune()
		if err != nil {
			l.stop(err)
			return text.String()
		}
		afterCR := l.afterCR
		l.afterCR = r == '\r'
		switch at := l.at(column); {
		case r == '\n' && afterCR, r == '\ufeff':
			continue
		case strings.ContainsRune("\n\r\u0085\u2028\u2029", r):
			return text.String()
		case r == utf8.RuneError && size == 1:
			_ = l.in.UnreadRune() // cannot fail after ReadRune, nor can ReadByte then
			b, _ := l.in.ReadByte()
			l.Err = at.Wrap(notUTF8(b))
		case unicode.IsControl(r) && r != '\t':
			l.Err = at.Wrap(notText(r))
		case text.Len() > MaxFileSize:
			l.Err = l.at(1).Wrap(errFileTooLarge)
		}
		if l.Err != nil {
			l.done = true
			return ""
		}
		text.WriteRune(r)
		column++
	}
}

func (l *LineReader) stop(err error) {
	l.done = true
	if !errors.Is(err, io.EOF) {
		l.Err = fmt.Errorf("reading the topology: %w", err)
	}
}

func (l *LineReader) split(text string) (words []Word, comment bool) {
	column := 1
	for {
		rest := strings.TrimLeftFunc(text, unicode.IsSpace)
		if rest == "" || rest[0] == '#' {
			return words, rest != ""
		}
		column += utf8.RuneCountInString(text[:len(text)-len(rest)])
		end := strings.IndexFunc(rest, unicode.IsSpace)
		if end < 0 {
			end = len(rest)
		}
		words = append(words, Word{rest[:end], l.at(column)})
		column += utf8.RuneCountInString(rest[:end])
		text = rest[end:]
	}
}

func (l *LineReader) at(column int) Position {
	return Position{File: l.File, Line: l.line, Column: column}
}
