package journal

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// fileSize is the size at which the next file is begun.
const fileSize = 128 << 10

func path(base string, number int) string { return base + "." + strconv.Itoa(number) }

// span returns the lowest and highest numbers in use, or zeros.
func span(base string) (first, last int, err error) {
	entries, err := os.ReadDir(filepath.Dir(base))
	var numbers []int
	for _, e := range entries {
		suffix, ours := strings.CutPrefix(e.Name(), filepath.Base(base)+".")
		if n, err := strconv.Atoi(suffix); ours && err == nil {
			numbers = append(numbers, n)
		}
	}
	if len(numbers) == 0 {
		return 0, 0, err
	}
	return slices.Min(numbers), slices.Max(numbers), err
}

// Writer appends to a journal. Each Write must hold whole lines.
type Writer struct {
	base   string
	file   *os.File
	number int
	size   int64
}

// Append opens the journal whose files are named base.0, base.1 and so on.
func Append(base string) (*Writer, error) {
	w := Lazy(base)
	err := w.openLast()
	return w, err
}

// Lazy is like Append, but makes no file before the first Write.
func Lazy(base string) *Writer { return &Writer{base: base} }

func (w *Writer) openLast() error {
	_, last, err := span(w.base)
	if err != nil {
		return err
	}
	return w.open(last)
}

func (w *Writer) open(number int) error {
	file, err := os.OpenFile(path(w.base, number), os.O_WRONLY|os.O_CREATE|os.O_APPEND|noFollow, 0o600)
	if err != nil {
		return err
	}
	if w.file != nil {
		_ = w.file.Close() // every write has been checked
	}
	w.file = file
	w.number = number
	w.size, err = file.Seek(0, io.SeekEnd)
	return err
}

func (w *Writer) Write(lines []byte) (int, error) {
	if w.file == nil {
		if err := w.openLast(); err != nil {
			return 0, err
		}
	}
	if w.size >= fileSize {
		_ = os.Remove(path(w.base, w.number-1)) // there is none at first
		if err := w.open(w.number + 1); err != nil {
			return 0, err
		}
	}
	n, err := write(w.file, lines)
	if err != nil {
		truncateErr := w.file.Truncate(w.size) // a full disk must not leave half a line
		return 0, errors.Join(err, truncateErr)
	}
	w.size += int64(n)
	return n, nil
}

// Close closes the current file.
func (w *Writer) Close() error {
	if w.file == nil {
		return nil
	}
	return w.file.Close()
}

// Cursor is a place in a journal. The zero value is its very beginning.
type Cursor struct {
	number int
	offset int64
}

// MarshalText implements [encoding.TextMarshaler].
func (c Cursor) MarshalText() ([]byte, error) { return fmt.Append(nil, c.number, c.offset), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (c *Cursor) UnmarshalText(text []byte) error {
	_, err := fmt.Sscan(string(text), &c.number, &c.offset)
	return err
}

// End returns the place after the last line, or the beginning if there is none.
func End(base string) Cursor {
	_, last, _ := span(base)
	data, _ := readFrom(path(base, last), 0)
	return Cursor{last, int64(bytes.LastIndexByte(data, '\n') + 1)}
}

// Read returns the whole lines after the cursor, and moves it. It reports
// whether some were discarded before they could be read.
func Read(base string, c *Cursor) (lines []byte, lost bool, err error) {
	first, last, err := span(base)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, false, nil
	} else if err != nil {
		return nil, false, err
	}
	if c.number < first {
		*c = Cursor{number: first}
		lost = true
	}
	for {
		data, err := readFrom(path(base, c.number), c.offset)
		if errors.Is(err, fs.ErrNotExist) {
			lost = lost || c.number < last
		} else if err != nil {
			return nil, false, err
		}
		data = data[:bytes.LastIndexByte(data, '\n')+1]
		lines = append(lines, data...)
		c.offset += int64(len(data))
		if c.number >= last {
			return lines, lost, nil
		}
		*c = Cursor{number: c.number + 1}
	}
}

func readFrom(name string, offset int64) ([]byte, error) {
	file, err := os.OpenFile(name, os.O_RDONLY|noFollow, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.NewSectionReader(file, offset, 1<<40))
}
