// Package relay delays, jitters and loses frames on kernels without netem. One
// process serves a lab: it reads frames from the taps that package shape makes,
// holds each until it is due, and sends it out of the interface it came from.
// It touches those taps, packet sockets in the lab's namespaces, and one unix
// socket in the lab's state directory.
package relay
