//go:build !linux

package cli

// stdoutClosed never signals here: the next write finds a closed pipe.
func stdoutClosed() <-chan struct{} { return nil }
