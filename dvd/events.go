package dvd

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"time"

	"emu/dvd/internal/journal"
)

// EventKind says what an [Event] reports.
type EventKind string

// The kinds of event. More may be added.
const (
	LinkUp        EventKind = "link-up"
	LinkDown      EventKind = "link-down"
	NeighbourUp   EventKind = "neighbour-up"
	NeighbourDown EventKind = "neighbour-down"
	RouteChanged  EventKind = "route"
	Unreachable   EventKind = "unreachable"
	// Note is text added with [Dir.Note].
	Note EventKind = "note"
	// Discarded stands for older events that made room for newer ones.
	Discarded EventKind = "discarded"
)

// Event is something that a daemon saw or did.
type Event struct {
	// Micros is the time, in microseconds since the Unix epoch.
	Micros    int64        `json:"t"`
	Kind      EventKind    `json:"k"`
	Interface string       `json:"i,omitempty"`
	Prefix    netip.Prefix `json:"p,omitzero"`
	Cost      Cost         `json:"c,omitzero"`
	Text      string       `json:"x,omitempty"`
}

// appendLine is encoding/json's output without its cost: a large lab writes
// millions of events while it converges.
func (e *Event) appendLine(b []byte) []byte {
	b = strconv.AppendInt(append(b, `{"t":`...), e.Micros, 10)
	b = appendString(append(b, `,"k":`...), string(e.Kind))
	if e.Interface != "" {
		b = appendString(append(b, `,"i":`...), e.Interface)
	}
	if e.Prefix.IsValid() {
		b = append(e.Prefix.AppendTo(append(b, `,"p":"`...)), '"')
	}
	if e.Cost != 0 {
		b = strconv.AppendInt(append(b, `,"c":`...), int64(e.Cost), 10)
	}
	if e.Text != "" {
		b = appendString(append(b, `,"x":`...), e.Text)
	}
	return append(b, "}\n"...)
}

func appendString(b []byte, s string) []byte {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			quoted, _ := json.Marshal(s) // a string always encodes
			return append(b, quoted...)
		}
	}
	return append(append(append(b, '"'), s...), '"')
}

// Cursor is a place in a daemon's events or log. The zero value is the beginning.
type Cursor struct{ at journal.Cursor }

// Events returns the events after the cursor, and moves it. The daemon need
// not be running. About the last 2,000 events are kept.
func (d Dir) Events(c *Cursor) ([]Event, error) {
	lines, lost, err := journal.Read(d.file(eventsFile), &c.at)
	if err != nil {
		return nil, err
	}
	var events []Event
	for line := range bytes.Lines(lines) {
		var e Event
		if err := json.Unmarshal(line, &e); err != nil {
			return nil, fmt.Errorf("events in %s: %w", d, err)
		}
		if lost {
			events, lost = append(events, Event{Micros: e.Micros, Kind: Discarded}), false
		}
		events = append(events, e)
	}
	return events, nil
}

// Log returns the lines of the log after the cursor, and moves it.
func (d Dir) Log(c *Cursor) ([]byte, error) {
	lines, lost, err := journal.Read(d.file(logFile), &c.at)
	if lost {
		lines = append([]byte("(older lines were discarded)\n"), lines...)
	}
	return lines, err
}

// Note adds text to the events of a folder that no daemon is writing to.
func (d Dir) Note(text string) error {
	w, err := journal.Append(d.file(eventsFile))
	if err != nil {
		return err
	}
	_, err = w.Write((&Event{Micros: time.Now().UnixMicro(), Kind: Note, Text: text}).appendLine(nil))
	return errors.Join(err, w.Close())
}
