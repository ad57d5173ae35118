// Package kernel is the daemon's edge with Linux: its UDP socket, its view of
// links and addresses, its routes, and the wait for any of them.
//
// A lab runs a thousand daemons on a few cores, so the cost of one wake-up
// matters. Every descriptor here is non-blocking and is used through raw system
// calls, which do not wake the Go runtime's monitor thread, and routes are
// written many to a call. Nothing in the package is safe for concurrent use.
package kernel
