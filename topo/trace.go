package topo

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"emu/topo/internal/source"
)

// TraceBytes is how much each chance of a [Trace] lets through.
const TraceBytes = 1500

// Trace is a recording of a link's capacity. It holds its file's content, so
// traces compare with == and outlive their files. Zero stands for none.
type Trace struct {
	// File is the absolute path that it was read from.
	File string `json:"file,omitzero"`
	// Data is the milliseconds from each chance to the next, as varints in base64.
	// Use [Trace.Times].
	Data string `json:"data,omitzero"`
}

// IsZero reports whether there is no trace.
func (t Trace) IsZero() bool { return t == Trace{} }

// Times returns when there is a chance to send [TraceBytes]. The times never fall,
// and several may be equal. The last is positive, and is the period after which
// they repeat. It fails only if the trace is zero or damaged.
func (t Trace) Times() ([]time.Duration, error) {
	damaged := errors.New("the trace holds no valid times; read it with LoadTrace")
	data, err := base64.StdEncoding.DecodeString(t.Data)
	if err != nil {
		return nil, damaged
	}
	times := make([]time.Duration, 0, len(data))
	var now uint64
	for len(data) > 0 {
		gap, size := binary.Uvarint(data)
		if size <= 0 || gap > maxTraceMillis-now {
			return nil, damaged
		}
		data = data[size:]
		now += gap
		times = append(times, time.Duration(now)*time.Millisecond)
	}
	if now == 0 {
		return nil, damaged
	}
	return times, nil
}

// LoadTrace reads a file in Mahimahi's format: a line for each chance to send
// [TraceBytes], with its time in whole milliseconds.
func LoadTrace(path string) (Trace, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return Trace{}, fmt.Errorf("finding the trace: %w", err)
	}
	// Opening a pipe would wait for its writer.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return Trace{}, fmt.Errorf("trace %q is not a plain file; name a file with a time in milliseconds on each line", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return Trace{}, fmt.Errorf("trace %q cannot be read: %w; check its path", path, errors.Unwrap(err))
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, source.MaxFileSize+1))
	if err != nil {
		return Trace{}, fmt.Errorf("reading the trace: %w", err)
	}
	data, err := parseTrace(path, text)
	if err != nil {
		return Trace{}, err
	}
	return Trace{File: absolute, Data: data}, nil
}

// parseTrace returns the Data of a trace's text.
func parseTrace(filename string, text []byte) (string, error) {
	const form = "one time on each line, in whole milliseconds, such as 12"
	if len(text) > source.MaxFileSize {
		return "", fmt.Errorf("%s:1:1: the trace is over the limit of %d MiB; shorten it, since it repeats", filename, source.MaxFileSize>>20)
	}
	file, err := source.Decode(filename, text)
	if err != nil {
		return "", err
	}
	var data []byte
	last := 0
	lines := file.Lines()
	for words, ok := lines.NextFilled(); ok; words, ok = lines.NextFilled() {
		if err := source.Expect(words, 1, form); err != nil {
			return "", err
		}
		word := words[0]
		now := word.Count()
		switch {
		case !word.IsDigits():
			return "", word.At.Errorf("%q is not a time; write %s", word.Brief(), form)
		case now > maxTraceMillis:
			return "", word.At.Errorf("time %s is over 24 hours; count milliseconds from the start of the trace", word.Brief())
		case now < last:
			return "", word.At.Errorf("time %d is before the %d above it; sort the lines", now, last)
		}
		data = binary.AppendUvarint(data, uint64(now-last))
		last = now
	}
	if lines.Err != nil {
		return "", lines.Err
	}
	if last == 0 {
		return "", file.At(0).Errorf("the trace has no time above 0, so it cannot repeat; write %s", form)
	}
	return base64.StdEncoding.EncodeToString(data), nil
}

func (t Trace) check() error {
	if _, err := t.Times(); err != nil {
		return errors.New("holds no valid times; read it with LoadTrace")
	}
	return nil
}

var errTooManyTraces = fmt.Errorf("the links' traces have over %d million lines in all, counting each direction; shorten them, or use fewer",
	maxTraceLines/1_000_000)

// size is about the number of the trace's lines.
func (t Trace) size() int { return base64.StdEncoding.DecodedLen(len(t.Data)) }

// checkTraceSizes bounds what the traces add to a saved plan.
func (t *Topology) checkTraceSizes() error {
	total := 0
	for i := range t.Links {
		l := &t.Links[i]
		for side := range 2 {
			total += l.shapingFrom(side, t.CostUnit).Trace.size()
		}
		if total > maxTraceLines {
			return linkError(l, "trace", errTooManyTraces)
		}
	}
	return nil
}
