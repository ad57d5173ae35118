package source

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
)

// TestWordsHaveTheirPlaces holds a stream and a decoded file to the same
// positions, whose columns count characters.
func TestWordsHaveTheirPlaces(t *testing.T) {
	data := []byte("\ufeffZürich\u00a0Köln # a comment\r\n# a line\r\n\r\n\tOslo")
	want := []string{"f:1:1 Zürich", "f:1:8 Köln", "f:4:2 Oslo"}
	file, err := Decode("f", data)
	if err != nil {
		t.Fatal(err)
	}
	for name, lines := range map[string]*LineReader{"file": file.Lines(), "stream": NewLineReader("f", bytes.NewReader(data), true)} {
		var got []string
		for words, ok := lines.Next(); ok; words, ok = lines.Next() {
			for _, w := range words {
				got = append(got, fmt.Sprint(w.At, " ", w.Text))
			}
		}
		if lines.Err != nil || !slices.Equal(got, want) {
			t.Errorf("the %s gave %q, %v; want %q", name, got, lines.Err, want)
		}
	}
}
