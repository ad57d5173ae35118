// Package events merges the events of a lab's daemons and commands, and the route changes
// seen in kernels, into one sequence, and puts them in the topology's terms. It reaches
// a lab only through a [Source].
package events
