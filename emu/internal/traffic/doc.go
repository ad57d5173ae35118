// Package traffic sends real packets across a lab and reports what became of
// them: pings, traces, messages, TCP transfers and forwarded connections.
// It gets its sockets from the machine.
package traffic
