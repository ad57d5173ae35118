// Package emu runs a topology as a real network on one Linux machine, or on a
// cluster's machines: a namespace and a routing daemon for each node, and a shaped
// cable for each link. It injects faults, probes, and judges whether the routes are right.
//
// A lab outlives the process that made it, until [Lab.Down]. Its daemons are
// the calling program run again under another name: importing this package is
// all that takes, and nothing has to be installed. It needs root, or [Rootless].
package emu
