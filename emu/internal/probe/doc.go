// Package probe sends ICMP echo requests from inside a namespace and matches what
// comes back, and watches UDP datagrams arrive there. It touches only its own sockets.
package probe
