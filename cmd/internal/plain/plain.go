// Package plain keeps a user's text from giving orders to a terminal.
package plain

import (
	"fmt"
	"strings"
	"unicode"
)

// Text spells out the control characters other than newlines and tabs, as in
// \u001b, and replaces bytes that are not UTF-8. JSON keeps its meaning.
func Text(text string) string {
	var safe strings.Builder
	safe.Grow(len(text))
	for _, r := range text {
		if IsControl(r) && r != '\n' && r != '\t' {
			fmt.Fprintf(&safe, `\u%04x`, r)
		} else {
			safe.WriteRune(r)
		}
	}
	return safe.String()
}

// IsControl includes the characters that reorder the text around them.
func IsControl(r rune) bool {
	return unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.Is(unicode.Bidi_Control, r)
}
