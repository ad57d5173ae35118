// Package shapetest builds small shaped networks for the tests of packages
// shape and relay. It makes named namespaces and starts the test binary as a
// relay, so it skips the test unless EMU_KERNEL_TESTS=1 says that it is sandboxed.
package shapetest
