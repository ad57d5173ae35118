package emu

// Check is one finding of [Diagnose].
type Check struct {
	Name  string `json:"name"`
	Works bool   `json:"works"`
	// Optional is set if most labs can do without it.
	Optional bool `json:"optional,omitzero"`
	// Detail says how it works, or why not and what to do.
	Detail string `json:"detail,omitempty"`
}
