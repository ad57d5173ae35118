// Package dvd is a distance-vector routing daemon. It talks UDP to its
// neighbours and writes the kernel's routing table.
//
// A [Daemon] knows only its own interfaces and their costs. Other processes
// reach a running one through its [Dir]. A [Pack] runs many in one process.
//
// A [Simulator] runs the textbook algorithm in rounds, and touches no network.
package dvd
