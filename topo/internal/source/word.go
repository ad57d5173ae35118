package source

import (
	"strconv"
	"strings"
)

// Word is a run of characters between blanks.
type Word struct {
	Text string
	At   Position
}

// Expect checks that a line has count words. Form describes such a line.
func Expect(words []Word, count int, form string) error {
	if len(words) > count {
		return words[count].At.Errorf("unexpected %q; write %s", words[count].Brief(), form)
	}
	if len(words) < count {
		return words[0].At.Errorf("the line is incomplete; write %s", form)
	}
	return nil
}

// Brief returns as much of the word as a message should quote.
func (w Word) Brief() string { return Brief(w.Text) }

// Brief returns as much of text as a message should quote.
func Brief(text string) string {
	if len(text) > MaxValueLength {
		return strings.ToValidUTF8(text[:MaxNameLength], "") + "..."
	}
	return text
}

// IsDigits reports whether the word has nothing but ASCII digits.
func (w Word) IsDigits() bool { return IsDigits(w.Text) }

// IsDigits reports whether text has nothing but ASCII digits.
func IsDigits(text string) bool { return strings.Trim(text, "0123456789") == "" }

// Count returns the value of a word of digits, or the largest int if it is more.
func (w Word) Count() int {
	n, _ := strconv.Atoi(w.Text)
	return n
}
