// Package e2e tests the built programs as a user runs them, on the real kernel.
// `make test` runs it inside throwaway namespaces.
package e2e
