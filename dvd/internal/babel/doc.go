// Package babel is the Babel routing protocol, RFC 8966, as a state machine.
// Section numbers in comments are the RFC's.
//
// It takes the options that make convergence prompt. Every change of metric
// is a triggered update. A better route that is unfeasible is asked for at
// once. Updates and requests go to each neighbour by unicast and are repeated
// until acknowledged, so periodic updates are only a safety net and can be rare.
// What it adds to the wire format is in extension.go.
package babel
