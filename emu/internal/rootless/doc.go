// Package rootless lets an ordinary user build labs, by running the program
// again as root of a user namespace that has a /run of its own.
//
// All of a user's labs share one such namespace. A keeper process holds it while
// any lab exists, and is found through a private folder in /tmp. The kernel lets
// only the namespace's owner join it. Commands stay in the host's network, over
// which they have no power.
package rootless
