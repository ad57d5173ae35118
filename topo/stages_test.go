package topo_test

import (
	"encoding/binary"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"emu/topo"
)

func stagesOf(path string) string {
	var parts []string
	for stage, err := range topo.Stages(path) {
		if err != nil {
			parts = append(parts, filepath.ToSlash(err.Error()))
		} else {
			parts = append(parts, fmt.Sprint(stage.Nodes, stage.Links))
		}
	}
	return strings.Join(parts, " | ")
}

func utf16LE(text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = binary.LittleEndian.AppendUint16(data, unit)
	}
	return string(data)
}

func TestStages(t *testing.T) {
	const two = "[X Y] [{[X Y] 7 0}] | [X Y] []"
	for text, want := range map[string]string{
		"X\nY\n\nX Y 7\n\nY X -1\nX Y -1\n\n\n\n":                  two,
		"\ufeffX \r\nY\r\n\t\r\nX\tY\u00a07\r\n\r\nY X -1":         two,
		"X\rY\r\rX Y 7\r\rY X -1\r":                                two,
		utf16LE("\ufeffX\r\nY\r\n\r\nX Y 7\r\n\r\nY X -1\r\n\r\n"): two,

		"X":                                   "[X] []",
		"X\nY\n\n\nX Y 1\nX Y 1000000\n":      "[X Y] [] | [X Y] [{[X Y] 1000000 0}]",
		"X\nY\n\nX Y 7\n\n\nX Y 1":            "[X Y] [{[X Y] 7 0}] | net/t:7:1: text follows the two blank lines that end the input; leave one blank line between sections",
		"X\nY\n\nX Y 7\n\nX Y 1\nX \xff":      "[X Y] [{[X Y] 7 0}] | net/t:7:3: byte 0xFF is not UTF-8; save the file as UTF-8",
		"2 1\n1 2 5\n":                        "[1 2] [{[1 2] 5 0}]",
		"2 1\n1 2 5\n2 1":                     "[1 2] [{[1 2] 5 0}] | [1 2] []",
		"a b\nb a":                            "[a b] [{[a b] 1 0}]",
		"links: [A B 1000000000, A B 0.01]":   "[A B] [{[A B] 1000000000 0} {[A B] 0.01 0}]",
		"links: [{ends: [A, B], delay: 3ms}]": "[A B] [{[A B] 3 0}]",
		"":                                    `net/t:1:1: the topology is empty; add "links:" with lines such as "- A B 2"`,
	} {
		inFolder(t, files{"t": text})
		if got := stagesOf("net/t"); got != want {
			t.Errorf("%q:\n got %s\nwant %s", text, got, want)
		}
	}
	inFolder(t, files{"A": "1\nB 2", "B": "1\nA 2"})
	if got, want := stagesOf("net"), "[A B] [{[A B] 2 0}]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// keyboard returns the writing end of a pipe that stands in for standard input.
func keyboard(t *testing.T) *os.File {
	t.Helper()
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	// A reader that waits for more than was typed fails, and does not hang.
	_ = r.SetReadDeadline(time.Now().Add(time.Minute))
	stdin := os.Stdin
	os.Stdin = r
	t.Cleanup(func() {
		os.Stdin = stdin
		_ = r.Close()
		_ = w.Close()
	})
	return w
}

func TestStagesAsTheyAreTyped(t *testing.T) {
	for _, encode := range []func(string) string{
		func(s string) string { return s },
		func(s string) string { return strings.ReplaceAll(s, "\n", "\r") },
		func(s string) string { return utf16LE(strings.ReplaceAll(s, "\n", "\r\n")) },
	} {
		w := keyboard(t)
		next, stop := iter.Pull2(topo.Stages("-"))
		for _, step := range []struct {
			typed string
			links int
			more  bool
		}{{"X\nY\n\nX Y 1\n\n", 1, true}, {"X Y -1\n\n", 0, true}, {"\n", 0, false}} {
			if _, err := w.WriteString(encode(step.typed)); err != nil {
				t.Fatal(err)
			}
			if stage, err, more := next(); err != nil || more != step.more || len(stage.Links) != step.links {
				t.Fatalf("after %q: got %v, %v, %v", step.typed, stage, err, more)
			}
		}
		stop()
	}
}

func TestStagesForgetEarlierSections(t *testing.T) {
	const sections = 100_000
	w := keyboard(t)
	go func() {
		_, _ = w.WriteString("X\nY\n\n")
		for range sections / 2 {
			_, _ = w.WriteString("X Y 1 # a comment that makes the input far larger than the allowance\n\nX Y -1\n\n")
		}
		_, _ = w.WriteString("\n")
	}()
	var first, last runtime.MemStats
	count := 0
	for _, err := range topo.Stages("-") {
		if err != nil {
			t.Fatal(err)
		}
		count++
		if count == 1 || count == sections {
			first = last
			runtime.GC()
			runtime.ReadMemStats(&last)
		}
	}
	if count != sections || last.HeapAlloc > first.HeapAlloc+1<<20 {
		t.Errorf("%d stages took the heap from %d to %d bytes", count, first.HeapAlloc, last.HeapAlloc)
	}
}

// FuzzStages checks that the streaming reader accepts just what Parse does.
func FuzzStages(f *testing.F) {
	for _, c := range courseFiles {
		f.Add([]byte(c.text))
	}
	path := filepath.Join(f.TempDir(), "t")
	f.Fuzz(func(t *testing.T, data []byte) {
		if err := os.WriteFile(path, data, 0o644); err != nil {
			t.Fatal(err)
		}
		var streamed error
		for _, err := range topo.Stages(path) {
			streamed = err
		}
		if _, err := topo.Parse(path, data); (err == nil) != (streamed == nil) {
			t.Fatalf("Parse says %v, but Stages says %v", err, streamed)
		}
	})
}
