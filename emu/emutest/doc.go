// Package emutest starts labs for Go tests. Each has a name of its own, so tests
// may run in parallel, and is removed when its test ends. Nothing has to be
// installed: the test binary itself runs as the lab's daemons.
package emutest
