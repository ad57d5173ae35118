package verdict

import (
	"fmt"
	"strings"
)

// ProblemKind classes a [Problem]. More may be added.
type ProblemKind string

// The kinds of problem.
const (
	Loop       ProblemKind = "loop"
	BlackHole  ProblemKind = "black-hole"
	StaleRoute ProblemKind = "stale-route"
	WrongRoute ProblemKind = "wrong-route"
	WrongCost  ProblemKind = "wrong-cost"
	// Broken is a fault of the lab itself, not of its routing.
	Broken ProblemKind = "broken"
)

// Problem is one reason why a lab has not converged.
type Problem struct {
	Kind        ProblemKind `json:"kind"`
	Node        string      `json:"node,omitempty"`
	Destination string      `json:"destination,omitempty"`
	Text        string      `json:"text"`
}

// ConvergenceError reports a lab whose routes were not right in time.
type ConvergenceError struct {
	// Problems holds the worst of Count problems.
	Problems []Problem
	Count    int
}

func (e *ConvergenceError) Error() string {
	var text strings.Builder
	text.WriteString("the lab has not converged:")
	for _, p := range e.Problems {
		text.WriteString("\n  " + p.Text)
	}
	if more := e.Count - len(e.Problems); more > 0 {
		fmt.Fprintf(&text, "\n  and %d more", more)
	}
	return text.String()
}
