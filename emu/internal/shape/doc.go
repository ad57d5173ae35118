// Package shape makes a node's traffic control match its links' settings. It
// touches the qdiscs, egress filters and queue lengths of the interfaces that
// it is given, and the taps that hand frames to the relay. It uses no eBPF, so
// it works inside a user namespace.
package shape
