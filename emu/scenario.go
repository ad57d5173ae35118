package emu

import "time"

// StepResult is the outcome of a scenario's step.
type StepResult struct {
	Step   string        `json:"step"`
	Place  string        `json:"place,omitempty"`
	Passed bool          `json:"passed"`
	Took   time.Duration `json:"took_ns"`
	// Expected and Seen are in words. Error is set if the step could not be taken.
	Expected string `json:"expected,omitempty"`
	Seen     string `json:"seen,omitempty"`
	Error    string `json:"error,omitempty"`
	// Output is a command's.
	Output string        `json:"output,omitempty"`
	Stream *StreamResult `json:"stream,omitempty"`
}

// StreamResult is what became of a stream of probes.
type StreamResult struct {
	Sent int `json:"sent"`
	Lost int `json:"lost"`
	// Outage is the longest time for which every probe sent was lost.
	Outage time.Duration `json:"outage_ns"`
	// Recovered is set if the last probe arrived.
	Recovered bool `json:"recovered"`
}
