package topo

import (
	"regexp"
	"sync"
)

// pattern compiles an expression when it is first used. Every daemon of a lab
// runs this package's initialisers, and would pay for it otherwise.
func pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
