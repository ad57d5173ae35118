// Package program runs users' own programs in nodes: a node's `run` script, and
// the commands of `emu exec`. It touches the node's folder, and the mounts and
// host name that its processes see.
package program
