// Package release holds the test that today's exported Go API keeps all that each
// release exported. Run it with `make test-release`.
package release
