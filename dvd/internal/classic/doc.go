// Package classic is distance vector as it is taught: Bellman-Ford over stored
// neighbour vectors. The simulator runs it in rounds, and RIP on real packets.
// It touches nothing outside itself.
//
// Destinations are small integers of the caller's choosing.
package classic
