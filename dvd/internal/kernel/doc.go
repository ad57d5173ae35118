// Package kernel gives package loop its Linux: a router's UDP socket, its view
// of links and addresses, its routes, and the wait for any of them.
//
// A lab runs a thousand daemons on a few cores, so the cost of one wake-up
// matters. Every descriptor here is non-blocking and is used through raw system
// calls, which do not wake the Go runtime's monitor thread, and routes are
// written many to a call. Nothing is safe for concurrent use unless it says so.
package kernel
