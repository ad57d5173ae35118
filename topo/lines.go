package topo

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

// word is a run of characters between blanks.
type word struct {
	text string
	at   position
}

// lineReader splits the course formats into lines of words. It accepts what
// decode does, but never reads past the line it is asked for, so that a person
// can type the input.
type lineReader struct {
	source *source
	in     *bufio.Reader
	// finite is true if the input ends without anyone's help, so that it is
	// safe to look for text that should not be there.
	finite bool

	line    int
	afterCR bool
	done    bool
	err     error // why next returned false, unless the input ended
}

func newLineReader(name string, r io.Reader, finite bool) *lineReader {
	l := &lineReader{source: &source{name: name}, in: bufio.NewReader(r), finite: finite}
	start, err := l.in.Peek(2)
	if err != nil {
		// A terminal reports its end only once.
		l.in = bufio.NewReader(strings.NewReader(string(start)))
		l.stop(err)
		l.done = l.err != nil
	} else if order, ok := utf16Order(start); ok {
		l.in = bufio.NewReader(xunicode.UTF16(order, xunicode.IgnoreBOM).NewDecoder().Reader(l.in))
	}
	return l
}

func (s *source) lines() *lineReader {
	return &lineReader{source: s, in: bufio.NewReader(strings.NewReader(s.text)), finite: true}
}

// next returns the words of the next line, or none if it is blank. A word that
// starts with "#" starts a comment, and a line of only a comment is passed over.
func (l *lineReader) next() (words []word, ok bool) {
	for !l.done {
		text := l.readLine()
		if l.err != nil || l.done && text == "" {
			break
		}
		if words, comment := l.split(text); len(words) > 0 || !comment {
			return words, true
		}
	}
	return nil, false
}

// nextFilled is like next, but passes over blank lines.
func (l *lineReader) nextFilled() (words []word, ok bool) {
	for {
		if words, ok = l.next(); !ok || len(words) > 0 {
			return words, ok
		}
	}
}

func (l *lineReader) readLine() string {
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
			l.err = at.wrap(notUTF8(b))
		case unicode.IsControl(r) && r != '\t':
			l.err = at.wrap(notText(r))
		case text.Len() > maxFileSize:
			l.err = l.at(1).wrap(errFileTooLarge)
		}
		if l.err != nil {
			l.done = true
			return ""
		}
		text.WriteRune(r)
		column++
	}
}

func (l *lineReader) stop(err error) {
	l.done = true
	if !errors.Is(err, io.EOF) {
		l.err = fmt.Errorf("reading the topology: %w", err)
	}
}

func (l *lineReader) split(text string) (words []word, comment bool) {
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
		words = append(words, word{rest[:end], l.at(column)})
		column += utf8.RuneCountInString(rest[:end])
		text = rest[end:]
	}
}

func (l *lineReader) at(column int) position {
	return position{source: l.source, line: l.line, column: column}
}

// expect checks that a line has count words. Form describes such a line.
func expect(words []word, count int, form string) error {
	if len(words) > count {
		return words[count].at.errorf("unexpected %q; write %s", words[count].brief(), form)
	}
	if len(words) < count {
		return words[0].at.errorf("the line is incomplete; write %s", form)
	}
	return nil
}

// brief returns as much of the word as a message should quote.
func (w word) brief() string {
	if len(w.text) > maxValueLength {
		return strings.ToValidUTF8(w.text[:maxNameLength], "") + "..."
	}
	return w.text
}

func (w word) cost() (Cost, error) {
	cost, err := readValue("cost", w.brief(), parseCost, checkCost)
	if err != nil {
		return 0, w.at.wrap(err)
	}
	return cost, nil
}

func (w word) isDigits() bool { return strings.Trim(w.text, "0123456789") == "" }

func (w word) isNumber() bool {
	_, unit, err := splitQuantity(w.brief(), "")
	return err == nil && unit == ""
}
