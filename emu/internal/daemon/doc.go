// Package daemon starts a lab's routing daemons, and is their main function.
// It touches their processes, and the packs' sockets in the lab's folder.
//
// It imports little, because a daemon runs the initialisers of only those
// packages that come before this one, and a large lab pays for each a thousand times.
package daemon
