// Package loop is the daemon's event loop. It carries packets, link changes and
// the time to protocol cores, and their routes and packets to the kernel.
//
// One [Loop] drives any number of [Router] values on one goroutine. Each router
// has a [Kernel] of its own, and no access to another's state. The package makes
// no system call and reads no clock: kernel.go lists all that it asks of the
// machine, but for the pause between the packets of a router that leaves.
// states.go draws when a router sleeps and how it sheds load.
package loop
