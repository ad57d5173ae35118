package source

import (
	"regexp"
	"sync"
)

// Pattern compiles an expression when it is first used. Every daemon of a lab
// runs this package's initialisers, and would pay for it otherwise.
func Pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
