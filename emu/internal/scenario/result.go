package scenario

import (
	"fmt"
	"time"
)

// Result is what a step found.
type Result struct {
	// Met is set if what was seen is what was expected. Both are in words.
	Met            bool
	Expected, Seen string
	// Output is a command's.
	Output string
	Stream *StreamResult
}

// StreamResult is what became of a stream.
type StreamResult struct {
	Sent, Lost int
	// Outage is the longest time for which every datagram sent was lost.
	Outage time.Duration
	// Recovered is set if the last datagram arrived.
	Recovered bool
}

// Milliseconds writes a measured time, as in "1.25 ms".
func Milliseconds(d time.Duration) string { return fmt.Sprintf("%.2f ms", d.Seconds()*1000) }
