// Package program runs users' own programs in nodes: a node's `run` script, and
// the commands of `emu exec`. It touches the node's folder.
package program
