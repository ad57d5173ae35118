// Package core is the contract between a routing protocol and the loop that
// runs it. A protocol is a state machine: it has no socket, clock or goroutine,
// so the same inputs always give the same outputs.
package core
