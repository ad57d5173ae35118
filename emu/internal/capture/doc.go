// Package capture records the frames on a namespace's interfaces: as pcapng, or
// only the routing packets that it sends. It opens packet sockets there, and sends nothing.
package capture
