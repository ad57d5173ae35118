// Package shape makes the traffic control of the wire's ports match their
// settings. It touches the qdiscs, classes and filters of the interfaces that it
// is given. It uses no eBPF, so it works inside a user namespace.
package shape
